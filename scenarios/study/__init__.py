"""The sections of a study file that several problems share."""
