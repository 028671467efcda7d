"""The bundled sample."""

from lti.data.sample import sample_log as sample_log
