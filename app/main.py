"""Runs once for each visitor."""

from app.page import build_page

build_page()
