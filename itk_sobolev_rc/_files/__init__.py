"""Reading and writing image files for the command."""
