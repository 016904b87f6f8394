"""Adds the pages of the gallery and the reference to the site, and to its navigation."""

import gallery
import reference
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from pygments.formatters import HtmlFormatter


def on_files(files: Files, config) -> Files:
    def add(uri: str, content: str) -> str:
        files.append(File.generated(config, uri, content=content))
        return uri

    def fill(uri: str, **places: str) -> None:
        file = files.get_file_from_path(uri)
        for name, content in places.items():
            file.content_string = file.content_string.replace(f"<!-- {name} -->", content)

    handler = config.plugins["mkdocstrings"].get_handler("python")
    library = handler.collect("skfavar", handler.get_options({}))
    groups, public = reference.by_task(library), set(map(str, library.exports))
    sections: dict[str, list] = {"gallery/index.md": [], "api.md": []}

    try:
        entries = gallery.entries()
        for entry in entries:
            uri = add(f"gallery/{entry.name}.md", gallery.page(entry, public))
            sections["gallery/index.md"].append({entry.name: uri})
    except ValueError as error:
        raise PluginError(str(error)) from error
    fill("gallery/index.md", **gallery.overview(entries))

    for task, names in groups.items():
        if task == reference.ERRORS:
            pages = add("reference/errors.md", reference.errors_page(names))
        else:
            pages = []
            for name in names:
                examples = {entry.name: entry.title for entry in entries if name in entry.uses}
                uri = add(reference.uri(library[name]), reference.page(name, task, examples))
                pages.append({name: uri})
        sections["api.md"].append({task: pages})
    fill("api.md", names=reference.overview(library, groups))

    titles = {"gallery/index.md": "Gallery", "api.md": "Reference"}
    for place, item in enumerate(config.nav):
        if isinstance(item, str) and item in sections:
            config.nav[place] = {titles[item]: [item, *sections[item]]}
    add("highlight.css", HtmlFormatter(style="default").get_style_defs(".highlight"))
    return files
