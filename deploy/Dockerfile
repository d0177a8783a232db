# One image for the service, the scheduler and the workers, so that their versions cannot differ.
#
#   docker build --file deploy/Dockerfile --tag torusphase:local .

FROM python:3.12-slim AS build
WORKDIR /source
COPY LICENSE README.md pyproject.toml ./
COPY examples examples
COPY service service
COPY solver solver
COPY worker worker
# Compiled kernels are tied to the times of their source files, and an image keeps only whole seconds of those.
RUN python -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir . \
    && find /opt/venv -name "*.py" -exec touch -d "2000-01-01T00:00:00Z" {} + \
    && /opt/venv/bin/python -m compileall -q -j 0 /opt/venv/lib

FROM python:3.12-slim
# Kernels are tied to a kind of processor too. "generic" runs on any; "x86-64-v3" is for those with AVX2.
ARG CPU=generic
ENV PATH=/opt/venv/bin:$PATH \
    TORUSPHASE_CACHE=/var/cache/torusphase \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES="" \
    NUMBA_NUM_THREADS=1 \
    OMP_NUM_THREADS=1 \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1
COPY --from=build /opt/venv /opt/venv
RUN useradd --create-home --no-log-init --uid 10001 torusphase \
    && install -d -o torusphase -g torusphase /data /var/cache/torusphase
USER 10001
WORKDIR /home/torusphase
RUN python -c "import torusphase; torusphase.compile_kernels(print)"

VOLUME /data
EXPOSE 8000
CMD ["torusphase", "serve", "--data", "/data", "--host", "0.0.0.0", "--port", "8000"]
