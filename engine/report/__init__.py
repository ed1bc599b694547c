"""What a report says, as plain data. The window draws it and lays it out."""

from engine.report.contents import document_of
from engine.report.document import Document

__all__ = ["Document", "document_of"]
