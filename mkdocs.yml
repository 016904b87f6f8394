site_name: skfavar
strict: true
use_directory_urls: false
theme: { name: readthedocs, highlightjs: false }
extra_css: [style.css]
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
            extensions: [docs/roles.py]
            heading_level: 2
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_root_toc_entry: false
            show_signature_annotations: false
            show_source: false
            filters: ["!^_"]
exclude_docs: "*.py"
nav:
  - index.md
  - data.md
  - calendars.md
  - choosing.md
  - forecasting.md
  - accuracy.md
  - nowcasting.md
  - two-step.md
  - var.md
  - dynamic-factors.md
  - identification.md
  - reporting.md
  - tvp.md
  - term-structure.md
  - extending.md
  - cluster.md
  - replications.md
  - benchmarks.md
  - migrating.md
  - architecture.md
  - api.md
