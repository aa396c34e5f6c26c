"""What several problems share. No module here imports a problem."""
