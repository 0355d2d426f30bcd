import pytest


@pytest.fixture
def open_page():
    """Opens a lab with its live views, and no browser."""
    from tests.app.page_without_browser import Page

    pages = []
    yield lambda *start, **options: pages.append(Page(*start, **options)) or pages[-1]
    for page in pages:
        page.lab.close()
