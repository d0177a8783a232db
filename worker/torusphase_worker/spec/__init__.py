"""The spec: bytes are decoded to a document, and the document is validated to a `Spec`."""

from torusphase_worker.spec.decode import Syntax
from torusphase_worker.spec.limits import MAX_BYTES
from torusphase_worker.spec.reading import parse_spec, read_spec
from torusphase_worker.spec.schema import Spec

__all__ = ["MAX_BYTES", "Spec", "Syntax", "parse_spec", "read_spec"]
