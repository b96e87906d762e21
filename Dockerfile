# One image for the web server, the worker and the scheduler. docs/reference/deployment.md explains all three.
FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
# The pinned requirements are constraints here, so that the test tools among them are left out.
RUN python -m venv /opt/countersign && /opt/countersign/bin/pip install --no-cache-dir -c requirements.txt '.[aws]'

FROM python:3.11-slim
COPY --from=build /opt/countersign /opt/countersign
ENV PATH=/opt/countersign/bin:$PATH PYTHONUNBUFFERED=1
RUN useradd --system --uid 10001 countersign
USER 10001
EXPOSE 8000
ENTRYPOINT ["countersign"]
CMD ["web", "--bind", "0.0.0.0:8000"]
