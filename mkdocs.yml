site_name: homogen
site_description: Tortuosity, conductivity, permeability and stiffness of microstructures
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]
watch: [README.md, CONTRIBUTING.md, homogen, plugins]
extra_css: [site.css]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, toc.follow]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - admonition
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            docstring_style: google
            # A pydantic model's Args are its fields, which are in no signature.
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_", "!^model_config$"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            signature_crossrefs: true

nav:
  - Home: index.md
  - Start:
      - install.md
      - first-image.md
      - other-tools.md
  - Read a scan:
      - files.md
      - cores.md
      - interfaces.md
  - Compute a property:
      - materials.md
      - methods.md
      - permeability.md
      - elasticity.md
      - electrodes.md
  - Judge and share it:
      - bounds.md
      - report.md
  - Many or large jobs:
      - batch.md
      - studies.md
      - mpi.md
  - Solve for a field:
      - boundary-value.md
      - time.md
      - reactions.md
  - Evidence:
      - validation.md
      - performance.md
      - paper.md
  - Look up:
      - conventions.md
      - theory.md
      - reference.md
  - Extend:
      - plugins.md
      - plugin-reference.md
      - code-map.md
      - contributing.md
