from django.urls import include, path

from reviewqueue.pages import dashboard, export, home, item, queue, report

_item = [
    path("", item.review_detail, name="review_detail"),
    path("approve/", item.review_approve, name="review_approve"),
    path("accept/", item.review_accept, name="review_accept"),
    path("decline/", item.review_decline, name="review_decline"),
    path("reject/", item.review_reject, name="review_reject"),
    path("attach/", item.review_attach, name="review_attach"),
    path("call-back/", item.review_call_back, name="review_call_back"),
    path("challenge/", item.review_challenge, name="review_challenge"),
    path("take/", item.review_take, name="review_take"),
    path("assign/", item.review_assign, name="review_assign"),
]

urlpatterns = [
    path("", home.home, name="home"),
    path("review/", queue.review_list, name="review_list"),
    path("review/next/", queue.review_next, name="review_next"),
    path("review/assign/", queue.review_bulk_assign, name="review_bulk_assign"),
    path("review/reject/", queue.review_bulk_reject, name="review_bulk_reject"),
    path("review/<int:pk>/", include(_item)),
    path("dashboard/", dashboard.dashboard, name="dashboard"),
    path("dashboard/replies.csv", export.replies_export, name="replies_export"),
    path("report/", report.report, name="report"),
    path("report/payments.csv", report.report_export, name="report_export"),
]
