"""The report templates, shipped as cbtool.templates."""
