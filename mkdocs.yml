site_name: queuelti
site_description: Queues as linear filters. Arrival rate in, occupancy out.
strict: true
use_directory_urls: false
hooks: [docs/hooks.py]
exclude_docs: |
  hooks.py
  __pycache__/

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - index.md
      - tutorial.md
  - Worked guides:
      - how-to/call-centre.md
      - how-to/hospital-ward.md
      - how-to/inference-service.md
  - Data:
      - how-to/analyze-a-log.md
      - how-to/read-files.md
      - how-to/spectra.md
      - how-to/large-logs.md
      - how-to/streaming.md
  - Models:
      - how-to/inputs-and-outputs.md
      - how-to/finite-servers.md
      - how-to/networks.md
      - how-to/python-control.md
      - how-to/feedback.md
  - Decisions:
      - how-to/forecast.md
      - how-to/staffing.md
      - how-to/inverse-filtering.md
      - how-to/simulate.md
  - Reference:
      - reference/api.md
      - reference/cli.md
      - reference/reading.md
      - reference/formats.md
      - reference/time.md
      - limits.md
      - performance.md
      - upgrading.md
  - Background:
      - background/theory.md
      - background/papers.md
      - background/markov-queues.md
      - background/exact-loops.md
      - background/validation.md
      - contributing.md
