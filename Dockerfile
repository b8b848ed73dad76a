# PyTorch's Linux wheels carry the CUDA libraries, so `docker run --gpus all` needs no other base.
FROM python:3.11-slim-bookworm AS installed

ENV PIP_NO_CACHE_DIR=1 PYTHONUNBUFFERED=1
WORKDIR /opt/seizurenet

# The dependencies have their own layer, which a change to the code leaves alone.
COPY pyproject.toml ./
RUN python -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; e = p['optional-dependencies']; print(*p['dependencies'], *e['mne'], *e['export'], sep='\n')" > requirements.txt \
    && pip install --requirement requirements.txt

COPY README.md LICENSE ./
COPY configs configs
COPY seizurenet seizurenet
# hadolint ignore=DL3013
RUN pip install --no-deps . \
    && useradd --uid 1000 --no-create-home researcher \
    && install --directory --owner researcher /output

# Any user can write here, and an SzCORE submission has no home folder.
ENV HOME=/tmp USER=researcher XDG_CACHE_HOME=/tmp/cache MPLCONFIGDIR=/tmp/matplotlib
USER 1000
WORKDIR /output

FROM installed AS szcore
VOLUME ["/data", "/output"]
ENV INPUT="" OUTPUT=""
ENV MODEL=scalp
# SzCORE's runner makes the output file beforehand, in a folder that this user cannot write. So the
# events are written into the file, which is never removed or replaced.
CMD ["sh", "-ec", "found=$(mktemp -d); seizurenet detect \"$MODEL\" \"/data/$INPUT\" --out \"$found\"; mkdir -p \"$(dirname \"/output/$OUTPUT\")\"; cat \"$found\"/*_events.tsv > \"/output/$OUTPUT\""]

FROM installed
ENTRYPOINT ["seizurenet"]
CMD ["--help"]
