"""One image type, with its conversion from and to NumPy, ITK and SimpleITK."""
