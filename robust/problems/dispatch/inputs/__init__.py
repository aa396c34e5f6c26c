"""The reading and the checking of a dispatch study's files."""
