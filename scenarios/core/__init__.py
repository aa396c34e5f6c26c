"""What every part of a study needs: errors, the base of all sections, and water and steel."""
