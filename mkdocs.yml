site_name: cpso
site_description: A fast particle swarm optimizer for variables whose bounds depend on each other
site_dir: build/site
hooks: [tools/site.py]
extra_css: [site.css]
exclude_docs: "*.py"
theme:
  name: readthedocs
  navigation_depth: 2
markdown_extensions:
  - toc: {permalink: true}
validation:
  anchors: warn
  unrecognized_links: warn
not_in_nav: source/
nav:
  - index.md
  - Guides:
      - choosing.md
      - installing.md
      - variables.md
      - bounds.md
      - constraints.md
      - formulas.md
      - fits.md
      - simulations.md
      - noise.md
      - programs.md
      - reports.md
      - workers.md
      - checkpoints.md
      - pareto.md
      - tracking.md
      - plots.md
      - tuning.md
      - migrating.md
      - embedding.md
      - c-interface.md
      - bundle.md
      - export.md
  - Reference:
      - api.md
      - reference.md
      - auto.md
      - methods.md
      - studies.md
      - performance.md
      - papers.md
      - checkpoint-format.md
  - Project:
      - architecture.md
      - CONTRIBUTING.md
      - CHANGELOG.md
