"""The report's style sheet. Its colours are those of `cpso.plot`."""

STYLE = """
* { box-sizing: border-box }
body { margin: 0; background: #fff; color: #1b2a41; font: 15px/1.5 system-ui, sans-serif }
main { max-width: 1100px; margin: auto; padding: 24px 16px; overflow-wrap: anywhere }
h1 { margin: 0 0 16px; font-size: 26px }
h2 { margin: 36px 0 12px; padding-bottom: 4px; border-bottom: 1px solid #d5dbe3; font-size: 19px }
h3 { font-size: 15px }
footer, small, .legend { color: #5b6573; font-size: 13px }
footer { margin-top: 40px }
.note { padding: 8px 12px; border-left: 3px solid #f0642b; background: #fff4ee }
.figures { display: flex; flex-wrap: wrap; gap: 10px }
.figures div { flex: 1 1 130px; padding: 10px 14px; border-radius: 6px; background: #dcebf5 }
.figures b { display: block; font-size: 22px; overflow-wrap: normal }
.beside, .charts { display: grid; gap: 16px 28px; align-items: start }
.beside, .charts { grid-template-columns: repeat(auto-fit, minmax(min(300px, 100%), 1fr)) }
.charts.small { grid-template-columns: repeat(auto-fill, minmax(min(300px, 100%), 1fr)); margin-bottom: 16px }
.table { overflow: auto }
.table.wide { max-height: 360px; margin-top: 16px; white-space: nowrap }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 4px 12px 4px 0; border-bottom: 1px solid #e9edf2; text-align: left; vertical-align: top }
th { position: sticky; top: 0; background: #fff; overflow-wrap: normal }
td { min-width: 6em }
.number { white-space: nowrap }
.reasons tr > :not(:last-child) { width: 4em; min-width: 0; white-space: nowrap }
.bars { display: grid; grid-template-columns: fit-content(40%) 1fr 3em; gap: 4px 12px; align-items: center }
.bars i { display: block; height: 14px; min-width: 1px; background: #2a6f97 }
figure { margin: 0; break-inside: avoid }
.title, figcaption { font-size: 13px; font-weight: 600 }
figcaption { text-align: center }
figcaption small { display: block; font-weight: 400 }
.plot { height: 260px; margin: 4px 10px 22px 0 }
.small .plot { height: 170px }
.plot > svg { width: 100%; height: 100%; overflow: visible }
svg text { fill: #5b6573; font-size: 12px }
.grid { stroke: #e9edf2 }
.axis { stroke: #8b95a3 }
.steps { fill: none; stroke: #1b2a41; stroke-width: 2; vector-effect: non-scaling-stroke }
.valid { fill: #2a6f97; fill-opacity: .6; background: #2a6f97 }
.invalid circle { fill: none; stroke: #8b95a3 }
.failed { stroke: #b3202c; background: #b3202c }
.best, .front { fill: #f0642b; background: #f0642b }
.best circle, .front circle { stroke: #fff }
.legend span { margin-right: 14px; white-space: nowrap }
.legend i { display: inline-block; width: 9px; height: 9px; margin-right: 5px; border-radius: 50% }
.legend .invalid { border: 1px solid #8b95a3 }
.legend .failed { width: 2px; border-radius: 0 }
@media print { * { print-color-adjust: exact } .table.wide { max-height: none } }
"""
