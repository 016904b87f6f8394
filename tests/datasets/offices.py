"""Imitations of downloads, with invented numbers: the file, its dates and its series."""

import numpy as np

from .test_forms import archive, workbook

NAN = np.nan
QUARTERS, MONTHS, YEARS = ["2020-01", "2020-04"], ["2020-01", "2020-02"], ["2020-01", "2021-01"]
PAIR = {"DE": [1.5, 2.5], "FR": [3.5, NAN]}


def named(*names):
    return dict(zip(names, PAIR.values(), strict=False))


SDMX = """DATAFLOW,LAST UPDATE,freq,unit,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG
ESTAT:X(1.0),13/06/25 11:00:00,A,I15,DE,2020,9.5,
ESTAT:X(1.0),13/06/25 11:00:00,Q,I15,DE,2020-Q1,1.5,
ESTAT:X(1.0),13/06/25 11:00:00,Q,I15,DE,2020-Q2,2.5,bp
ESTAT:X(1.0),13/06/25 11:00:00,Q,I15,FR,2020-Q1,3.5,e
"""
WORLD_BANK = """"Data Source","World Development Indicators",

"Last Updated Date","2024-06-28",

"Country Name","Country Code","Indicator Name","Indicator Code","2020","2021",
"Germany","DEU","GDP","NY.GDP","1.5","2.5",
"France","FRA","GDP","NY.GDP","3.5","",
"""
ONS = """"Title","Output: total","Prices, all items"
"CDID","AB12","CD34"
"Source dataset ID","QNA","QNA"
"PreUnit","£",""
"Unit","m",""
"Release date","18-02-2024","19-02-2024"
"Next release","25 March 2024","26 March 2024"
"Important notes",,
"2018","7","8"
"2019","7","8"
"2020","7","8"
"2019 Q4","0.5",""
"2020 Q1","1.5","3.5"
"2020 Q2","2.5",""
"""
OFFICES = {
    "SDMX with two frequencies": (SDMX, QUARTERS, PAIR),
    "SDMX with codes and labels": (
        """STRUCTURE,ACTION,REF_AREA,Reference area,FREQ,Frequency of observation,TIME_PERIOD,\
Time period,OBS_VALUE,Observation value,OBS_STATUS,Observation status,UNIT_MULT,DECIMALS
DATAFLOW,I,DE,Germany,M,Monthly,2020-02,,2.5,,E,Estimated value,0,1
DATAFLOW,I,FR,France,M,Monthly,2020-01,,3.5,,A,Normal value,0,2
DATAFLOW,I,DE,Germany,M,Monthly,2020-01,,1.5,,A,Normal value,0,2
""",
        MONTHS,
        PAIR,
    ),
    "SDMX with both in a cell": (
        """Export,Search term,,
,,2024-02-19,

FREQ:Frequency,REF_AREA:Reference area,TIME_PERIOD:Period,OBS_VALUE:Value
Q:Quarterly,DE:Germany,2020-01-01,1.5
Q:Quarterly,DE:Germany,2020-04-01,2.5
A:Annual,DE:Germany,2020-01-01,9
Q:Quarterly,FR:France,2020-01-01,3.5
""",
        QUARTERS,
        named("DE:Germany", "FR:France"),
    ),
    "SDMX with remarks of any name": (
        """geo,TIME_PERIOD,OBS_VALUE,Observation status (Flag) V2 structure,Method,UNIT_MULT
DE,2020,1.5,,Survey,6
DE,2021,2.5,provisional,Model,6
FR,2020,3.5,,Survey,6
FR,2021,,,,
""",
        YEARS,
        PAIR,
    ),
    "the ONS's service": (
        """v4_1,Data Marking,calendar-years,Time,code,Geography
1.5,,2020,2020,DE,Germany
2.5,p,2021,2021,DE,Germany
3.5,,2020,2020,FR,France
,x,2021,2021,FR,France
""",
        YEARS,
        PAIR,
    ),
    "a label spelled in two ways": (
        "geo,time,value\nDE,2020,1.5\nde.,2021,2.5\nDE,2022,1\nFR,2020,3.5\n",
        [*YEARS, "2022-01"],
        {"DE": [1.5, 2.5, 1], "FR": [3.5, NAN, NAN]},
    ),
    "labels that differ in case alone": (
        "unit,time,value\nm,2020,1.5\nm,2021,2.5\nM,2020,3.5\n",
        YEARS,
        named("m", "M"),
    ),
    "the Penn World Table": (
        "countrycode,country,year,gdp,i_cig\nDE,Germany,2020,1.5,Benchmark\n"
        "DE,Germany,2021,2.5,Extrapolated\nFR,France,2020,3.5,Benchmark\n",
        YEARS,
        PAIR,
    ),
    "INSEE": (
        "Libellé;Prix;Codes\nidBank;001763825;\nPériode;;\n2020-02;2.5;P\n2020-01;1.5;A\n",
        MONTHS,
        named("001763825"),
    ),
    "the ECB's old warehouse": (
        "Data Source in SDW\n,DE\n,A rate of interest\nCollection:,Average\n"
        "Period\\Unit:,[Percent]\n2020Feb,2.5\n2020Jan,1.5\n",
        MONTHS,
        named("DE"),
    ),
    "the ECB's service": (
        """KEY,FREQ,CURRENCY,TIME_PERIOD,OBS_VALUE,OBS_STATUS,OBS_COM,TITLE
EXR.M.USD,M,USD,2020-01,1.5,A,,"Dollar, average"
EXR.M.USD,M,USD,2020-02,2.5,A,Revised,"Dollar, average"
""",
        MONTHS,
        named("EXR.M.USD"),
    ),
    "OECD.Stat": (
        """"LOCATION","Country","TIME","Time","Unit Code","PowerCode Code","Reference Period",\
"Value","Flag Codes","Flags"
"DE","Germany","2020-Q1","Q1-2020","IDX","0","2015=100",1.5,,
"DE","Germany","2020-Q2","Q2-2020","IDX","0","2015=100",2.5,"E","Estimated value"
"FR","France","2020-Q1","Q1-2020","IDX","0","2015=100",3.5,,
""",
        QUARTERS,
        PAIR,
    ),
    "Statistics Canada in French": (
        """"PÉRIODE DE RÉFÉRENCE";"GÉO";"DGUID";"COORDONNÉES";"VALEUR";"STATUS";"DÉCIMALES"
"2020-01";"Québec";"2016A1";"1.1";"1.5";"";"1"
"2020-02";"Québec";"2016A1";"1.1";"2.5";"E";"1"
"2020-01";"Yukon";"2016A2";"2.1";"3.5";"";"1"
"2020-02";"Yukon";"2016A2";"2.1";"";"x";"1"
""",
        MONTHS,
        named("Québec", "Yukon"),
    ),
    "a status that names series": (
        "date,Labour force status,value\n2020-01,DE,1.5\n2020-02,DE,2.5\n2020-01,FR,3.5\n",
        MONTHS,
        PAIR,
    ),
    "the BLS's flat files": (
        """series_id   \tyear\tperiod\t  value\tfootnote_codes
DE  \t2020\tM01\t 1.5\t
DE  \t2020\tM02\t 2.5\tP
DE  \t2020\tM13\t 9\t
FR  \t2020\tM01\t 3.5\t
""",
        MONTHS,
        PAIR,
    ),
    "Destatis": (
        "Statistik_Code;Zeit_Code;Zeit;1_Auspraegung_Code;1_Auspraegung_Label;Land;Index;Index__q\n"
        + "".join(
            f"611;JAHR;2020;MONAT0{m};{month};{land};{value};e\n"
            for land, values in (("DE", ("1,5", "2,5", "4")), ("FR", ("3,5", "...", "5")))
            for m, month, value in zip("123", ("Januar", "Februar", "März"), values, strict=True)
        ),
        [*MONTHS, "2020-03"],
        {"DE": [1.5, 2.5, 4], "FR": [3.5, NAN, 5]},
    ),
    "the Swiss National Bank": (
        '"CubeId";"rates"\n"PublishingDate";"2024-03-01 14:30"\n\n"Date";"D0";"Value"\n'
        '"2020-01";"DE";"1.5"\n"2020-01";"FR";"3.5"\n"2020-02";"DE";"2.5"\n"2020-02";"FR";\n',
        MONTHS,
        PAIR,
    ),
    "a unit, a year and several variables": (
        "country,year,gdp,cpi\nDE,2020,1.5,3.5\nDE,2021,2.5,\nNA,2020,1,2\nNA,2021,3,4\n",
        YEARS,
        named("DE gdp", "DE cpi") | {"NA gdp": [1, 3], "NA cpi": [2, 4]},
    ),
    "units that are numbers": (
        "ifs,year,gdp\n134,2020,1.5\n134,2021,2.5\n132,2020,3.5\n132,2021,\n",
        YEARS,
        named("134", "132"),
    ),
    "maturities that never overlap": (
        "geo,maturity,jaar,value\nDE,1,2020,1\nDE,1,2021,2\nDE,5,2022,3\nDE,5,2023,4\n",
        [*YEARS, "2022-01", "2023-01"],
        {"1": [1, 2, NAN, NAN], "5": [NAN, NAN, 3, 4]},
    ),
    "symbols after the values": (
        "date,value,symbol\n2020-01,1.5,DE\n2020-02,2.5,DE\n2020-01,3.5,FR\n",
        MONTHS,
        PAIR,
    ),
    "a year, its quarters and its months": (
        "CDID,DE\n2020,9\n2020 Q1,8\n2020 JAN,1.5\n2020 FEB,2.5\n",
        MONTHS,
        named("DE"),
    ),
    "series of two frequencies": (
        "id,time,value\nDE,2020-01,1.5\nDE,2020-02,2.5\nGDP,2020-Q1,9\n",
        MONTHS,
        named("DE"),
    ),
    "two labels under one heading": (
        "code,code,time,value\nDE,a,2020,1\nFR,a,2021,2\n",
        YEARS,
        {"DE": [1, NAN], "FR": [NAN, 2]},
    ),
    "units that never overlap": (
        "geo,time,value\nDE,2020,1\nFR,2021,2\n",
        YEARS,
        {"DE": [1, NAN], "FR": [NAN, 2]},
    ),
    "values that look like years": (
        "geo,time,value\nDE,2020,2021\nDE,2021,2022\nFR,2020,1999\n",
        YEARS,
        {"DE": [2021, 2022], "FR": [1999, NAN]},
    ),
    "a long table from pandas": (
        ",date,variable,value\n0,2020-01,DE,1.5\n1,2020-02,DE,2.5\n2,2020-01,FR,3.5\n\nNote\n",
        MONTHS,
        PAIR,
    ),
    "the World Bank": (WORLD_BANK, YEARS, named("DEU", "FRA")),
    "the World Bank's archive": (
        archive(API_GDP=WORLD_BANK, Metadata_Country="a,b"),
        YEARS,
        named("DEU", "FRA"),
    ),
    "the World Bank's DataBank": (
        """Series Name,Series Code,Country Name,Country Code,2020 [YR2020],2021 [YR2021]
GDP,NY.GDP,Germany,DEU,1.5,2.5
GDP,NY.GDP,France,FRA,3.5,..
,,,,,
Data from database: World Development Indicators,,,,,
Last Updated: 06/28/2024,,,,,
""",
        YEARS,
        named("DEU", "FRA"),
    ),
    "the IMF's outlook": (
        """WEO Country Code\tISO\tCountry\tUnits\t2020\t2021\tEstimates Start After
134\tDE\tGermany\tPercent\t1.5\t2.5\t2020
132\tFR\tFrance\tPercent\t3.5\tn/a\t2019

International Monetary Fund, World Economic Outlook Database, April 2024
""".encode("utf-16-le"),
        YEARS,
        PAIR,
    ),
    "Eurostat's TSV, newest first": (
        "freq,geo\\TIME_PERIOD\t2020-Q2 \t2020-Q1 \t2020 \nQ,DE\t2.5 bep\t1.5 \t: \n"
        "Q,FR\t: c\t3.5 \t: \nA,FR\t: \t: \t9 \n",
        QUARTERS,
        named("Q,DE", "Q,FR"),
    ),
    "Eurostat's workbook": (
        workbook(
            Summary=[["GDP"], ["Sheet 1", "Annual"]],
            data=[
                ["Data extracted on 01/03/2024 10:00:00"],
                ["Last updated:", "29/02/2024 23:00"],
                [],
                ["TIME", "2020", None, "2021", None],
                ["GEO (Labels)"],
                ["DE", 1.5, None, 2.5, "p"],
                ["FR", 3.5, "b", ":"],
                [],
                ["Special value"],
                [":", "not available"],
            ],
        ),
        YEARS,
        PAIR,
    ),
    "a year over its quarters": (
        """Table 1.1.5. Gross Domestic Product
[Billions of dollars]
Line,,2020,2020
Line,,Q1,Q2
1,DE,1.5,2.5
2,FR,3.5,---
""",
        QUARTERS,
        PAIR,
    ),
    "Statistics Canada as displayed": (
        """"Labour force"
"Frequency: Monthly"

"Geography","Canada",""
"Characteristics","January 2020","February 2020"
,"Persons",""
"DE","1.5E","2.5"
"FR","3.5","x"

Footnotes:
1,"Estimates, in thousands."
""",
        MONTHS,
        PAIR,
    ),
    "merged labels": (
        "land,item,2020,2021\nDE,a,1.5,2.5\n,b,3.5,\nFR,a,1,2\n",
        YEARS,
        named("DE a", "DE b") | {"FR a": [1, 2]},
    ),
    "the ONS": (ONS, ["2019-10", *QUARTERS], {"AB12": [0.5, 1.5, 2.5], "CD34": [NAN, 3.5, NAN]}),
    "the Bundesbank in German": (
        """"";BB.DE;BB.DE_FLAGS;BB.FR;BB.FR_FLAGS
"";Zins in Deutschland;;Zins in Frankreich;
Einheit;Prozent;;Prozent;
Dimension;Eins;;Eins;
Stand vom;02.03.2024 13:40:39 Uhr;;02.03.2024 13:40:39 Uhr;
2020-01;1,5;;3,5;
2020-02;2,5;Vorläufiger Wert;.;Kein Wert vorhanden
"";"Ab 1999, 2000 und 2001 neu; siehe
Bericht 3; Seite 4 ff."
""",
        MONTHS,
        named("BB.DE", "BB.FR"),
    ),
    "the Bundesbank without flags": (
        '"",DE\n"",A rate of interest\nunit,%\ncategory,Rates\n2020-01,1.5\n2020-02,2.5\n',
        MONTHS,
        named("DE"),
    ),
    "the Federal Reserve Board": (
        """"Series Description","One rate","Another"
"Unit:","Percent","Percent"
"Multiplier:","1","1"
"Unique Identifier: ","H15/DE","H15/FR"
"Time Period","DE","FR"
2020-01,1.5,3.5
2020-02,2.5,ND
""",
        MONTHS,
        PAIR,
    ),
    "Australia's offices": (
        """,One rate ;  Total ;,Another ;  Total ;
Unit,Percent,Percent
Series Type,Trend,Trend
Collection Month,1,1
Series Start,Jan-1978,Feb-1980
No. Obs,2,1
Series ID,DE,FR
Jan-2020,1.5,3.5
Feb-2020,2.5,
""",
        MONTHS,
        PAIR,
    ),
    "the Bank of Canada": (
        """"TERMS AND CONDITIONS"
"See the site"

"SERIES"
"id","label","description"
"DE","One","One rate"
"FR","Two","Another"

"OBSERVATIONS"
"date","DE","FR"
"2020-01-01","1.5","3.5"
"2020-02-01","2.5",""
""",
        MONTHS,
        PAIR,
    ),
    "the year beside its first month": (
        "Jahr;Monat;DE;FR\n2020;November;1,5;3,5\n;Dezember;2,5;...\n2021;Januar;1;2\n",
        ["2020-11", "2020-12", "2021-01"],
        {"DE": [1.5, 2.5, 1], "FR": [3.5, NAN, 2]},
    ),
    "the BLS's years by months": (
        "Series Id:,DE\nYears:,2020 to 2020\n\n"
        "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,HALF1,HALF2\n2020,1.5,2.5(P)\n",
        MONTHS,
        named("DE"),
    ),
}
