# The manual's site. Zensical builds it from this file: `make docs`.
site_name: mselib
site_description: A Jupyter workbook for fisheries management strategy evaluation
use_directory_urls: false
theme:
  font: false
  features: [navigation.tabs, navigation.sections, navigation.footer, content.code.copy]
extra_css: [manual.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [tools/declared_settings.py]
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
            docstring_section_style: list
            docstring_options: {returns_multiple_items: false, returns_named_value: false}
            filters: ["!^_", "!^(constrain|largest_cut|is_unlimited|usual_lag)$"]
markdown_extensions:
  - tables
  - attr_list
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
nav:
  - Home: index.md
  - Tutorial:
      - install.md
      - first-evaluation.md
      - your-own-stock.md
      - working-group.md
  - Lessons:
      - teaching.md
      - lessons/1-fixed-catch.md
      - lessons/2-one-turn.md
      - lessons/3-fox-fit.md
      - lessons/4-four-procedures.md
      - lessons/5-fair-comparison.md
      - lessons/6-lobster-allocation.md
      - lessons/7-catch-or-effort.md
      - lessons/8-your-own-procedure.md
      - lessons/9-your-own-model.md
      - lessons/10-trusting-a-fit.md
      - lessons/11-choosing-a-procedure.md
  - How to:
      - Build a stock:
          - tables.md
          - conditioning.md
          - stocks/assessed.md
          - life-history.md
          - your-own-model.md
      - Write a rule:
          - procedures.md
          - production-fits.md
          - rules-in-r.md
      - Test it:
          - stepper.md
          - explorer.md
          - trials.md
          - search.md
          - clusters.md
      - Hand it on:
          - reports.md
          - exports.md
          - advice.md
      - coming-from-r.md
  - The papers:
      - papers/sbt-2005.md
      - papers/sbt-2004.md
      - papers/sbt-2003.md
      - papers/sbt-hindsight.md
      - papers/lobster-2007.md
      - papers/skipjack.md
      - papers/ices-rfb.md
  - Reference:
      - concepts.md
      - glossary.md
      - study-files.md
      - rules.md
      - outputs.md
      - api.md
      - The stocks:
          - stocks/generic.md
          - stocks/sbt.md
          - stocks/lobster.md
          - stocks/skipjack.md
      - The project:
          - performance.md
          - architecture.md
          - changelog.md
