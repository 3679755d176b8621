"""Small files in the Society of Actuaries' XTbML."""


def table(axes, values, description="", scaling=0):
    """`values` maps each age to a rate, or to a dict of rates along the second axis."""

    def cells(rates):
        return "".join(f'<Y t="{at}">{rate}</Y>' for at, rate in rates.items())

    if len(axes) == 1:
        inner = f"<Axis>{cells(values)}</Axis>"
    else:
        inner = "".join(f'<Axis t="{x}"><Axis>{cells(v)}</Axis></Axis>' for x, v in values.items())
    definitions = "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
    return (
        f"<Table><MetaData><ScalingFactor>{scaling}</ScalingFactor><TableDescription>{description}"
        f"</TableDescription>{definitions}</MetaData><Values>{inner}</Values></Table>"
    )


def xtbml(*tables, name="Invented table - Male", content="Insured Lives Mortality"):
    return (
        f'<?xml version="1.0" encoding="utf-8"?><XTbML><ContentClassification><ContentType>'
        f"{content}</ContentType><TableName>{name}</TableName></ContentClassification>"
        f"{''.join(tables)}</XTbML>"
    )


SELECT = xtbml(
    table(["Age", "Duration"], {40: {1: 0.001, 2: 0.002}, 41: {1: 0.0015, 2: 0.0025}}),
    table(["Age"], {42: 0.003, 43: 0.004, 44: 0.005}),
)
SELECT_AS_CSV = """Table Name:,Invented table - Male
Content Type:,Insured Lives Mortality

Table # ,1
Scaling Factor:,0
"Row, Column (if applicable)->AxisName:",Age,Duration

Row\\Column,1,2
40,0.001,0.002
41,0.0015,0.0025

Table # ,2
"Row, Column (if applicable)->AxisName:",Age

Row\\Column,1
42,0.003
43,0.004
44,0.005
"""
