"""One page with the saved history and the peers."""

import base64
import io

import jinja2
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from targets import RATES, rate, targets

PAGE = """<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>trafficuq benchmarks</title>
<style>body{font:15px system-ui;max-width:900px;margin:auto}
img{max-width:100%}td,th{padding:2px 10px;text-align:left}</style>
<h1>trafficuq benchmarks</h1><p>The latest of {{ count }} runs: {{ latest.date }}, {{ latest.machine }}.</p>
{{ table | safe }}{% for title, image in images.items() %}<h2>{{ title }}</h2>
<img alt="{{ title }}" src="data:image/png;base64,{{ image }}">{% endfor %}</html>"""


def _encoded(figure):
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=110)
    return base64.b64encode(buffer.getvalue()).decode()


def _peers(run):
    rates = pd.Series({label: rate(run, name) / 1e6 for label, name in RATES.items()}).dropna()
    figure = Figure(figsize=(8, 3.6), layout="constrained")
    axes = figure.subplots()
    if len(rates):
        sns.barplot(x=rates.values, y=rates.index, color="#0072b2", errorbar=None, ax=axes)
        axes.margins(x=0.08)
        axes.bar_label(axes.containers[0], fmt="%.0f", padding=3)
    axes.set(xlabel="million cell updates a second, statistics included", ylabel="")
    return figure


def _history(runs, baseline):
    changes = {
        run["date"]: {
            name: each["ratio"] / baseline[name]["ratio"] for name, each in run["results"].items() if name in baseline
        }
        for run in runs[-12:]
    }
    table = pd.DataFrame(changes)
    figure = Figure(figsize=(8, 2 + 0.19 * len(table)), layout="constrained")
    bar = {"label": "calibrated time over the baseline's", "location": "top", "aspect": 50, "pad": 0.01}
    look = {"cmap": "vlag", "vmin": 0.5, "vmax": 1.5, "annot": True, "fmt": ".2f", "annot_kws": {"size": 8}}
    sns.heatmap(table, yticklabels=True, cbar_kws=bar, ax=figure.subplots(), **look).set(xlabel="run")
    return figure


def write_page(runs, baseline, path):
    latest = runs[-1]
    images = {"Peers": _encoded(_peers(latest["results"])), "History": _encoded(_history(runs, baseline))}
    table = targets(latest["results"]).to_html(index=False, border=0, float_format="{:.3g}".format, na_rep="")
    page = jinja2.Template(PAGE, autoescape=True).render(count=len(runs), latest=latest, table=table, images=images)
    path.write_text(page, encoding="utf-8")
