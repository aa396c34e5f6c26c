"""The sensitivity methods, and the estimators that they share."""
