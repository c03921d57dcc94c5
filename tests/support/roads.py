"""Small router outputs and road networks for the problem of `files`."""

import json

from tests.support.files import NODE_POINTS

# A one-way ring 0 > 1 > 2 > 0, as (source, target, metres, seconds or None).
RING = [(0, 1, 1000, None), (1, 2, 500, 180), (2, 0, 2000, None)]


def osrm(**changes):
    response = {
        "code": "Ok",
        "durations": [[90, 720], [435, None], [180, 240]],
        "sources": [{"location": point} for point in NODE_POINTS],
        "destinations": [{"location": [9.6511, 48.441]}, {"location": [9.671, 48.4511]}],
    }
    return json.dumps(response | changes)


def graphml(edges=RING, points=NODE_POINTS, kind="directed", crs="epsg:4326"):
    names = {"x": "node", "y": "node", "length": "edge", "travel_time": "edge", "crs": "graph"}
    lines = ['<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    lines += [f'<key id="_{name}" for="{of}" attr.name="{name}"/>' for name, of in names.items()]
    lines.append(f'<graph edgedefault="{kind}">')
    for at, (x, y) in enumerate(points):
        lines.append(f'<node id="{at}"><data key="_x">{x}</data><data key="_y">{y}</data></node>')
    for source, target, metres, seconds in edges:
        data = f'<data key="_length">{metres}</data>'
        data += "" if seconds is None else f'<data key="_travel_time">{seconds}</data>'
        lines.append(f'<edge source="{source}" target="{target}">{data}</edge>')
    return "\n".join([*lines, f'<data key="_crs">{crs}</data></graph></graphml>'])


def tntp(links, first_thru=1):
    head = f"<FIRST THRU NODE> {first_thru}\n<NUMBER OF LINKS> {len(links)}\n<END OF METADATA>\n\n"
    head += "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\t;\n"
    return head + "".join(f"\t{a}\t{b}\t900\t77\t{minutes}\t0.15\t;\n" for a, b, minutes in links)
