site_name: mselib
site_description: A Jupyter workbook for fisheries management strategy evaluation
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            heading_level: 3
            members_order: source
            show_if_no_docstring: true
            show_bases: false
            show_labels: false
            separate_signature: true
            show_signature_annotations: false
            filters: ["!^_"]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true}
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - index.md
  - install.md
  - concepts.md
  - teaching.md
  - explorer.md
  - glossary.md
  - Your own stock:
      - your-own-stock.md
      - tables.md
      - conditioning.md
      - life-history.md
      - your-own-model.md
  - Procedures:
      - rules.md
      - procedures.md
      - rules-in-r.md
      - production-fits.md
  - Studies:
      - working-group.md
      - study-files.md
      - trials.md
      - search.md
      - reports.md
      - advice.md
      - outputs.md
      - exports.md
      - coming-from-r.md
  - The papers:
      - papers/sbt-2005.md
      - papers/sbt-2004.md
      - papers/sbt-2003.md
      - papers/lobster-2007.md
      - papers/skipjack.md
      - papers/ices-rfb.md
  - The stocks:
      - stocks/sbt.md
      - stocks/lobster.md
      - stocks/skipjack.md
      - stocks/generic.md
      - stocks/assessed.md
  - Reference:
      - performance.md
      - clusters.md
      - architecture.md
      - api.md
      - changelog.md
