"""The search for the best shifts of the buildings' starts and the best size of the store."""
