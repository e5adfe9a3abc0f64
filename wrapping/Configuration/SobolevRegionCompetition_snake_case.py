"""Tells ``import itk`` which function this module provides. It must import nothing."""

snake_case_functions = ("sobolev_region_competition_image_filter",)
