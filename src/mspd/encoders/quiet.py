"""Use transformers, which reads configurations and tokenises, without its misleading warnings."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_LOGGERS = ("transformers", "transformers.configuration_utils")
_MISLEADING = (
    "PyTorch was not found",  # Our towers run in JAX.
    "_token_id must be",  # SigLIP's defaults set this off. We read no token ids from a config.
)


def _is_relevant(record: logging.LogRecord) -> bool:
    return not any(words in record.getMessage() for words in _MISLEADING)


@contextmanager
def quiet_transformers() -> Iterator[Any]:
    """Import transformers and give the module. Its other warnings are still shown."""
    for name in _LOGGERS:
        logging.getLogger(name).addFilter(_is_relevant)
    try:
        import transformers

        yield transformers
    finally:
        for name in _LOGGERS:
            logging.getLogger(name).removeFilter(_is_relevant)
