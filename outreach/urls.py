from django.urls import re_path

from outreach.pages.answer import answer_page

# Everything below /answer/ reaches the one view, so that every wrong link gets the same answer.
urlpatterns = [re_path(r"^answer/(?P<token>[\s\S]*?)/?\Z", answer_page, name="answer_page")]
