site_name: itk-sobolev-rc
strict: true
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
hooks: [docs/tools/front_pages.py]
exclude_docs: tools/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions: [tables, pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            extensions: [docs/tools/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
nav:
  - index.md
  - Getting started: [tutorial_scan.md, tutorial_cells.md, napari.md, other_tools.md, glossary.md]
  - Tasks: [cleaning.md, hard_images.md, symptoms.md]
  - Functions: [outline.md, suggest.md, learn.md, segment.md, energies.md, compare.md]
  - Interfaces: [scripts.md, command.md, files.md, itk.md, simpleitk.md, blocks.md, classic.md]
  - Background: [performance.md, method.md, network.md, paper.md, api.md, contributing.md]
