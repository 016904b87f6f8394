site_name: skfavar
strict: true
use_directory_urls: false
theme: { name: readthedocs, highlightjs: false }
extra_css: [highlight.css, style.css]
hooks: [docs/hooks/pages.py, docs/hooks/mathml.py]
markdown_extensions:
  - attr_list
  - md_in_html
  - pymdownx.arithmatex: { generic: true, inline_syntax: [dollar], block_syntax: [dollar] }
  - pymdownx.highlight
  - pymdownx.superfences
validation: { anchors: warn }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            docstring_section_style: list
            extensions: [docs/hooks/roles.py]
            heading_level: 2
            inherited_members: true
            line_length: 2000 # the browser wraps signatures; a formatter would take a process for each
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_root_toc_entry: true
            show_signature_annotations: false
            show_source: false
            filters: ["!^_"]
exclude_docs: hooks/
nav:
  - index.md
  - Start here:
      - forecasting.md
      - nowcasting.md
      - identification.md
      - reporting.md
      - choosing.md
  - Data:
      - data.md
      - offices.md
      - calendars.md
  - Models:
      - two-step.md
      - var.md
      - dynamic-factors.md
      - tvp.md
      - term-structure.md
  - Evidence:
      - accuracy.md
      - replications.md
      - benchmarks.md
  - Going further:
      - migrating.md
      - extending.md
      - cluster.md
      - architecture.md
  - gallery/index.md
  - api.md
