# UNTESTED: this image has never been built. From the top of the checkout: docker build -f deploy/Dockerfile .
FROM python:3.11-slim-bookworm
COPY requirements.txt /source/
RUN pip install --no-cache-dir --requirement /source/requirements.txt
COPY . /source
RUN pip install --no-cache-dir --no-deps /source \
    && useradd --system --create-home --home-dir /var/lib/indexadmin indexadmin
USER indexadmin
ENV INDEXADMIN_HOME=/var/lib/indexadmin
VOLUME /var/lib/indexadmin
EXPOSE 8000
ENTRYPOINT ["indexadmin"]
CMD ["serve", "--host", "0.0.0.0"]
