from contextlib import contextmanager

from django.db import connection


@contextmanager
def queries_run():
    """A list that fills with the SQL of the block's queries.

    Savepoints and the session's queries are left out: only some requests record that their session is still in use.
    """
    queries = []

    def note(execute, sql, params, many, context):
        if "SAVEPOINT" not in sql and "django_session" not in sql:
            queries.append(sql)
        return execute(sql, params, many, context)

    with connection.execute_wrapper(note):
        yield queries
