"""The recommended design as files for a GIS and for a flexibility study."""
