import os
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"


def project_files(*suffixes):
    """Leaves out what is installed or built, and the demo's data."""
    for folder, folders, names in os.walk(ROOT):
        folders[:] = [name for name in folders if not name.startswith(".") and name not in ("build", "dist", "venv")]
        yield from (Path(folder, name) for name in names if name.endswith(suffixes))


def links_in(page):
    found = re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / (file or page.name)).resolve(), anchor) for file, anchor in found]


def anchors_in(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_variable_that_the_settings_read_is_on_the_settings_page():
    page = (DOCS / "reference" / "settings.md").read_text(encoding="utf-8")
    source = "".join(path.read_text() for path in (ROOT / "config").rglob("*.py"))
    names = set(re.findall(r"\bCOUNTERSIGN_(?!GRAPH_|OIDC_)[A-Z_]+", source))

    assert len(names) > 15
    assert sorted(name for name in names if f"`{name}`" not in page) == []


def test_the_reading_path_stays_within_5000_words():
    # Every page at the top of docs/ is on the path. The rest belongs in docs/reference/.
    words = {page.name: len(page.read_text(encoding="utf-8").split()) for page in DOCS.glob("*.md")}

    assert len(words) > 7
    assert sum(words.values()) <= 5_000, words


def test_every_page_is_in_the_index_of_its_folder():
    for folder in (DOCS, DOCS / "reference"):
        index = folder / "README.md"
        listed = {target for target, _ in links_in(index)}

        assert [page.name for page in folder.glob("*.md") if page != index and page.resolve() not in listed] == []


def test_every_link_in_a_markdown_file_leads_somewhere():
    links = [(page, target, anchor) for page in project_files(".md") for target, anchor in links_in(page)]

    assert {ROOT / "README.md", ROOT / "sandbox" / "README.md", DOCS / "setup.md"} <= {page for page, _, _ in links}
    assert [link for link in links if not link[1].exists() or (link[2] and link[2] not in anchors_in(link[1]))] == []


def test_every_page_that_the_source_names_exists():
    named = {
        name
        for path in project_files(".py", "Dockerfile", "requirements.txt")
        for name in re.findall(r"\b(?:docs|sandbox|benchmarks)/[\w/-]+\.md\b", path.read_text(encoding="utf-8"))
    }

    assert len(named) > 5
    assert sorted(name for name in named if not (ROOT / name).exists()) == []
