"""The ITK filter, the SimpleITK filter, and the parameters that they share."""
