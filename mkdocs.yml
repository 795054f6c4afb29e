site_name: ecit
strict: true
theme:
  name: material
  font: false  # The theme's own fonts come from the network.
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [docs/site.css]
hooks: [docs/hooks.py]
validation:
  nav: {omitted_files: ignore}
  links: {anchors: warn, absolute_links: warn, unrecognized_links: warn}
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.arithmatex: {generic: true, tex_inline_wrap: ["", ""], tex_block_wrap: ["", ""], inline_syntax: [dollar], block_syntax: [dollar]}
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - offline
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options: {docstring_style: numpy, show_source: false}
nav:
  - Home: README.md
  - The replication:
      - Results page: results/reference/report.html
      - Article: results/reference/article.md
      - Figures and tables: figures/reference/README.md
      - docs/claims.md
      - docs/reviewing.md
      - docs/artifacts.md
  - Your own data:
      - docs/tutorial.md
      - docs/which-test.md
      - results/reference/tests.md
      - docs/discovery.md
      - docs/checking-a-graph.md
      - docs/command-line.md
      - docs/api.md
      - docs/docstrings.md
  - Extending:
      - config/README.md
      - docs/extending.md
      - docs/cluster.md
  - Inside:
      - docs/methods.md
      - docs/performance.md
      - docs/architecture.md
      - CONTRIBUTING.md
      - CHANGELOG.md
