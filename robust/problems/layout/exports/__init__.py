"""The recommended design as files for a GIS and for the next study."""
