"""Families that are nothing but the formula that a paper prints."""
