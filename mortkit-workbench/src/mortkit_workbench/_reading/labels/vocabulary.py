"""The words that the reader knows, by topic and name.

Each entry is regular expressions set apart by | or by a new line. Write them in lower case;
accents are ignored. Underscores and camelCase count as spaces.
"""

# ruff: noqa: E501

VOCABULARY: dict[str, dict[str, str]] = {}

# What a header or a title measures. In order: an earlier phrase holds the words of a later one.
VOCABULARY["measures"] = {
    "ex": r"""
        expectan|expectation|e?speran[cz]|expectativa|lebenserwartung|\blife? ?exp\b|levensverwachting
        medellivslängd|levetid|levealder|elinajan|trwanie życia|продолжительность|平均余命|기대여명|预期寿命""",
    "Tx": r"""
        lived (?:above|beyond|after)|total (?:number of )?person.years lived|noch zu durchleb
        por vivir|totpylived""",
    "px": r"""
        probabi.{0,24}(?:surv[ie]|superv|sobrev|sopravv)|survival (?:probab|rate)|proportion surviving
        überlebenswahr|probsurv|^(?:annual |% |percent )?survival$|生存率|생존확률""",
    "qx": r"""
        probabi|\bprobs?\b|quotients?\b|sterbe-? ?wahrsch|probdeath|cociente|sterftekans|proportion dying
        (?:ri(?:esgo|sque|sk)s?|chance) (?:de|of) (?:muerte|morir|décès|death|dying)|death risk
        dödsrisk|døds(?:sann?synlighe|hyppighed)|kuolemanvaara|prawdopodobieństwo zgonu
        вероятность (?:смерти|умереть)|사망확률|死亡概率|死亡機率""",
    "mx": r"""
        death ?rates?|central (?:mortality )?rate|taux (?:\w+ )?de (?:mortalité|décès)|\bas[dm]r\b
        (?:tasa|taxa)s? (?:\w+ )?de mortalidade?|sterbe(?:rate|ziffer)|mortalitätsrate|dödstal""",
    "hazard": r"\bhaz(?:ard|\b)|force of mortality|^(?:mortality )?intensit|^(?:mu|μ) ?\(?x?\)?(?!\w)|死力",
    "rate": "mort(?:ality)? ?rates?|rates? of mortality|crude rate|死亡率|사망률",
    "ax": "average (?:number of )?(?:person.)?years lived|promedio de años vividos",
    "lived": r"""
        years lived|années (?:de vie )?vécues|durchlebte|años vividos|anni vissuti|pylived
        stationary population|población estacionaria|population stationnaire|定常人口|정지인구""",
    "lx": r"""
        surviv(?:ors?|orship|ing|ante?s?)\b|left alive|number (?:of lives|alive|living)|^alive$|ue?berlebende
        supervivientes|sobreviv[ie]+ntes|sopravviventi|\blevenden|kvarlevande|overlevende|elossa olevat
        доживающих|生存数|생존자|尚存人数""",
    "dx": r"\bdying\b|numberdying|defunciones teóricas|life table deaths|décès de la table",
    "initial_exposure": r"""
        initial(?:ly)? expos|expos\w+ \(?initial|exposición inicial|(?:lives|alive) at ?(?:the )?(?:start|begin)
        anfangsbestand|effectif initial|^(?:number |n )?at risk|^n risk$""",
    "deaths": r"""
        \b(?:n?deaths?|dths?|décès|décédés|morts|died|dead|(?:ge|ver)storbene|tote|(?:sterbe|todes)fa?e?lle)\b
        \b(?:defunciones|muertes|fallecid[oa]s|fallecimientos|decessi|morti|óbitos?|overledenen)\b
        \b(?:döda|døde|kuolleet|zgony|magec|умерш\w+)\b|^(?:n )?events?$|^all causes$|死亡数|死亡人[数數]|사망자""",
    "exposure": r"""
        \bexpo(?:s(?:ures?|ed|itions?|icion(?:es)?|es)?)?\b|expuestos|personenjahre|risikobestand|risktid
        (?:person(?:ne)?s?|life|lives).?(?:years?|yrs|time|années|jahre)|an(?:née|o)s.person
        personas?.años?|\b(?:py|pyrs?|pyears|etr)\b|(?:person|animal).(?:days|weeks|months)""",
    "population": r"""
        \b(?:populations?|popn?|población|população|bevo?e?lkerung\w*|einwohner|habitante?s|inhabitants)\b
        \b(?:effectifs?|bestand|popolazione|bevolking|befolkning|väestö|ludność|pjan|население)\b
        folkmängd|folkemengde|folketal|väkiluku|人口|인구""",
}

# Beside the deaths, in a sheet that follows a cohort. Each must begin the header.
VOCABULARY["cohort_counts"] = {
    "censored": r"""
        cens(?:or(?:ed|ings?|s)?|ur[eé]s?|urados)?|withdraw(?:n|als?)|lapses|lost|escape[ds]|removed
        zensiert|perdus""",
    "entrants": "(?:new )?entrants|entries|entrées",
    "lives": "n|n0|n? ?start(?:ing)?|initial|(?:at )?risk|live|living|remaining|entering",
}

# Tables that are often mistaken for mortality, by what a refusal calls them.
VOCABULARY["other_subjects"] = {
    "lapse rates": r"lapses?\b|persistency|surrender|withdrawal|\brachats?\b|storno",
    "an improvement scale": r"improvement|projection scale|\bscale (?:mp|aa|bb)\b|amélioration",
    "fertility or births": r"""
        fertility|fecundity|fécondité|fecundidad|offspring|\basfr\b|^(?:\w+, )?(?:live )?births\b""",
    "rates of marriage, migration or sickness": "marriage|divorce|migration|incidence|prevalence",
}

VOCABULARY["headers"] = {
    # Columns that stand beside a measure and borrow its name.
    "derived": r"""
        margin|marge|errors?|erreur|variance|deviation|s[. ]?e|m[. ]e|sd|ci|confidence|lower|upper|low|high
        [lu]c[il]|expected|attendus|erwartete?|esperad[ao]s|cumulative|cumul|cum|log|log10|ln|logit|ratio
        standard(?:i[sz]ed| pop\w*)|adjusted|change|share|flags?|percent(?:age)? of|id|code|excess|amounts?
        prospettiv[ae]|exp(?= ?(?:dth|death|claim))|lo|hi|ll|ul|dying (?:by|before) (?:exact )?age x(?! ?\+)""",
    "value": r"""
        (?:(?:obs|fact|display) )?val(?:ues?|eur|or)?(?: numeric)?|numeric|wert|number|no|count|nombre
        anzahl|número|rates?|taux|tasa|ziffer|mortality|mortalité|mortalidad""",
    "per": r"\b(?:per|pour|pro|pr\.?|je|por(?: cada)?|par|p\.|na|на)|/",
    "fillers": "sexe?|in|population|habitante?s|einwohner",
    "unit": "units?(?: of measure| measure)?|unité|einheit|unidad|uom|scalar factor",
    "age": r"""
        \b(?:ages?|age ?(?:grp|group|class|band|x)\w*|alter|alters\w+|lebensalter|edad(?:es)?|età|anb|alb)\b
        \b(?:idades?|leeftijd|ålder|aldur|ikä|wiek|věk|etario|возраст|yaş|umur|usia)\b|年[齢龄齡]|연령|나이""",
    # Whole headers that no file with a row for each life has over numbers.
    "of_tables": r"""
        deaths|.*exposure.*|exposed.*|pop|population|person ?years|n? ?[mqld] ?x|survivors|.*at risk|n risk
        (?!.*(?:heart|pulse|resp)).*\brates?|(?:number|no) (?:of )?(?:deaths|dead|alive|dying)""",
    "not_age": r"\b(?:id|mean|median|average|all|unknown)\b",
    # A table's title, "... by sex, age and year", which some offices put over its values.
    "title": " (?:by|etter|efter) ",
    "width": "(?:age ?(?:grp|group)? ?)?(?:width|span|int|length)|(?:age )?interval width|interval|n|nx",
    "last_age": "age ?(?:grp|group)? ?(?:to|end|max|upper|hi|high)|(?:to|end|max|upper) age|to|end",
    "cause": r"\b(?:caus[ae]s?|icd\w*|cim|cie|cod|todesursache\w*|diagnos\w+|disease|chapter)\b|死因",
    "other_causes": r"\b(?:others?|rest[oe]?|remain\w+|residual|autres?|otr[ao]s|outr[ao]s|altre|andere|übrige|sonstige)\b",
    # A population at one moment, where the exposure is its mean over the year.
    "on_a_date": r"janu?[av]|enero|dec\w*ber|dezember|31\.12|1\.1\.|population size|\bpjan",
    "age_reached": "âge atteint|age reached|end of (?:the )?year",
    # What makes a probability of surviving that of the survivors, and not of one row.
    "since_birth": r"from birth|to (?:exact )?age(?! x ?\+)",
    "about_mortality": "life ?tables?|mortali|sterbe|tablas? de vida|生命表|생명표",
    # From here on, a title tells when the file was made and not what it holds.
    "stamp": r"""
        last modified|updated|exported|extracted|downloaded|generated|published|released|created
        copyright|©|source|stand:|arrete""",
}

# What counts are in units of.
VOCABULARY["multiples"] = {
    "1000": r"""
        \b(?:thousands|milliers|tausend|miles|migliaia|tusen|tusinde)\b|'000|\(000s?\)|\b1,?000s\b
        千人|천 ?명""",
    "1000000": r"\b(?:millions|millionen|millones)\b",
    "100": r"\b(?:hundreds|centaines|100s)\b|'00\b",
}

# Words that multiply one another after "per", as in per ten thousand and pour cent mille.
VOCABULARY["factors"] = {
    "10": "ten|dix|diez|zehn",
    "100": "hundred|hundert|cien(?:to)?|cento?|zent",
    "1000000": "million(?:en)?|millón",
    "1000": "thousand|tausend|mill(?:ea?)?|mila?",
    "100000": "lakh",
}

# What rates are per, where a sign or a set phrase says it. 105 is 10⁵ with its exponent lowered.
VOCABULARY["named_scales"] = {
    "100": r"(?<!\d)(?<!\d )%|(?<=x )pct\b|[*×] ?100\b(?![ ,.']?0)|\b100[*× ]?n?[qm]x?\b",
    "1000": r"(?<!\d)(?<!\d )‰|(?:\bper|/) ?1 ?k\b|千人?[対当]|천 ?명 ?당",
    "10000": r"\(bps?\)|\bbasis points\b|‱",
    "100000": r"(?:\bper|/) ?100 ?k\b|\bper ?105\b|(?:10|十)万人?[対当]|(?:10|십)만 ?명 ?당",
}

VOCABULARY["sexes"] = {
    "female": r"""
        females?|wom[ae]n|girls|femmes?|féminin[eo]?s?|filles|weiblich(?:e[nrs]?)?|frau(?:en)?
        mujer(?:es)?|femenin[oa]s?|femmine|donne|vrouw(?:en)?|mulheres|kvinn(?:or|er)|kvinder|naiset
        konur|kobiety|ženy|женщины|kadın|女[性子]?|여자|여성""",
    "male": r"""
        males?|m[ae]n|boys|hommes?|masculin[eoa]?s?|garçons|ma?e?nnlich(?:e[nrs]?)?|mae?nner|mann
        hombres?|varón(?:es)?|maschi|uomini|mannen|homens|menn|mænd|miehet|karlar|mężczyźni|muži
        мужчины|erkek|男[性子]?|남자|남성""",
    "total": r"""
        both[ -]?sexes|all sexes|sexes combined|(?:les )?deux sexes|sexes réunis|unisex|both genders
        ambos (?:os )?sexos|beide geschlechter|begge kjønn|båda könen""",
}

VOCABULARY["sex_codes"] = {
    "female": "f|w|fmle|fem",
    "male": "m|h|mle",
    "total": "t|b|btsx",
}

# The headers of the usual keys, by the key that they become.
VOCABULARY["keys"] = {
    "year": r"""
        (?:calendar |reference |ref |time )?(?:years?|yr|period|time)|ref date|années?|date|year of death
        période(?: de référence)?|(?:kalender|berichts)?jahre?|zeit(?:raum)?|años?|anio|periodo|anno|jaar
        year ?(?:code|id|1)|perioden|år|tid|vuosi|rok|год|年次?|時間軸.*|시점|연도""",
    "cohort": r"""
        (?:birth )?cohorte?|year of birth|birth ?year|génération|année de naissance
        geburtsjahr(?:gang)?|kohorte|año de nacimiento""",
    "sex": r"""
        (?:sex|sexe|sexo|gender|genre|geschlecht|género|sesso|geslacht|kön|køn|kjønn)(?: ?(?:id|code|name|label))?
        sukupuoli|kyn|płeć|пол|性[別别]?|성별""",
    "location": r"""
        (?:location|country|geo|geography|region|state|province|municipality|area|entity)(?: ?name)?
        ref(?:erence)? area|country or area|pays|land|bundesland|país|provincias?|département
        comunidad.*|pop ?name|cntry|region,? subregion.*""",
    "issue_age": r"(?:issue|entry|select) age|age at (?:issue|entry|selection)|(?:age )?\[x\]",
    "duration": "durations?|dur|policy year|years? since (?:issue|entry|selection)",
}

# The usual headers of a file of records, by role. The first that matches wins. A header is tried
# whole, and then without the words that make "entry" into "date of entry" or "entry age".
VOCABULARY["roles"] = {
    "birth": "birth|born|naissance|geburts?|nacimiento|d ?o ?b|yob|bdate|birthday|hatch(?:ed)?",
    "entry": r"""
        entry|enter(?:ed)?|start(?:ed)?|issue|join(?:ed|ing)?|commence(?:d|ment)|inception|doe
        enrol+(?:ed|ment)|retire(?:d|ment)|admission|entrée|eintritts?|t ?start|(?:date|age) ?in""",
    "exit": r"""
        exit(?:ed)?|end(?:ed)?|stop|term(?:ination)?|left|leaving|ceased|cessation|sortie|austritts?
        last (?:seen|contact|observed|follow up)|t ?stop|dox|(?:date|age) ?out""",
    "status": r"""
        (?:vital |exit |policy |member |fu ?|os |surv(?:ival)? )?stat(?:us)?|statut|(?:os |death )?event
        died|dead|death|deceased|décès|(?:exit|termination) (?:reason|type|cause|mode)|outcome|delta|e
        (?:reason|mode|type) (?:for|of) exit|(?:is|has) (?:dead|died|alive)|death (?:flag|indicator)
        alive|survived|observed|fail(?:ed|ure)?|(?:is |right )?cens(?:or(?:ed|ing)?)?|cnsr""",
    "death": "death|died|dead|décès|d ?o ?d|sterbe|todes|defunción|muerte|life ?(?:span|time)|longevity",
    "duration": r"""
        (?:(?:overall )?surv(?:ival)?|follow(?: ?up)?|fu|os)(?: ?time)?|times?|duration|t
        (?:time )?(?:to|until) (?:death|event)|aval""",
    "died_before": "died before",
    "window_from": r"l ?trunc ?1?|left trunc\w*|window (?:from|start|low\w*)",
    "window_to": r"r ?trunc ?1?|right trunc\w*|window (?:to|end|high\w*)",
    "window_from_2": "l ?trunc ?2|window from 2",
    "window_to_2": "r ?trunc ?2|window to 2",
    "count": "count|freq(?:uency)?|num|n|lives|number of lives",
    "amount": r"""
        (?:annual |yearly )?(?:amount|pension|annuity|benefit|premium)(?: amount)?
        sum (?:assured|insured)|face(?: amount)?|montant|rente""",
    "id": "(?:life|member|person|subject|animal|individual|patient) ?(?:id|no|number|ref)?|(?:case )?id",
    "age": "age|alter|edad|idade|età|leeftijd",
}

# Words anywhere in a header that suggest a role, where no column has its usual header.
VOCABULARY["role_hints"] = {
    "birth": r"birth|\bborn|dob\b|\bdob|hatch|eclos|emerg|geburt|naiss|nacim|nasc",
    "entry": r"""
        entry|\benter|start|begin|recruit|enrol|baseline|accept|\brand(?:om|d| d)|diag|dx\b|admi[st]|issue
        surgery|operation|index date|at index|effective|inclu|\bhire|onset|\bjoin|first (?:seen|visit|contact|obs)""",
    "death": r"death|died|dead(?!l)|decea|\bdod|dod\b|\bmort|\bdth",
    "exit": r"""
        exit|\bend|\bterm|outcome|depart|\bfu\b|follow|stop|leav|final|event|\bcens
        \blast ?(?:\w+ )?(?:seen|contact|visit|obs|known|alive|news|sight|fu|info|exam)|^(?:date )?last(?: date)?$""",
    "withdrawn": r"withdr|\blost|lapse|surrender|emigr|transfer|\bcens|escape|cnsr",
    "duration": r"""
        ^t ?\d$|follow|surv|\bfu\b|\bdur|lenfol|life ?span|longevity|observ|alive|lived|study|elapsed|\b(?:to|since) \w
        time(?: \w+s| \w)?$|^(?:hours|days|weeks|months|years|yrs)$""",
    "status": r"^[cd] ?\d?$|death|died|\bdead|decea|\bmort|\bdth|vital|alive|active|\bcens|event|stat(?:us)?\b|\btype|reason|fate",
    "died_after": r"^(?:left|l|lower)\b|\b(?:left|l|lower|min|low|from)$",
    "died_before": r"^(?:right|r|upper|u)\b|\b(?:right|r|upper|max|high|to)$",
    "count": r"^(?:case |freq\w* )?weights?$|^(?:wts?|w|cases|number)$|\bcounts?\b|\bfreq|^n |number of|anzahl|nombre d",
}

# The cells of a column of status.
VOCABULARY["statuses"] = {
    "dead": r"""
        dead|died|deaths?|deceased|décédée?|décès|morte?|(?:ver|ge)storben|tod|tot|muert[oa]|fallecid[oa]""",
    "alive": r"""
        alive|living|activ?e|actif|vivante?|viv[oa]|lebend|surviv\w+|in ?force|in payment|current|pensioner
        retired|deferred|(?:right )?censor(?:ed)?|lost.*|withdr\w+|surrender\w*|lapsed?|left|exit(?:ed)?
        transfer\w*(?: out)?|matur\w+|expir(?:y|ation|ed)|cancel+ed|commuted|e?migrat\w+|moved|escaped|removed
        not? (?:dead|died|death|deceased)""",
    "yes": "1|true|t|yes|y|oui|ja|sí",
    "no": "0|false|f|no|n|non|nein",
}

# The parts of an age's label.
VOCABULARY["ages"] = {
    "before": "aged?s?|alter|edad|years|y|x|de|from|von|entre",
    "below": "<|lt|under|less than|below|younger than|moins d[e']|unter|menos de|menore?s? de|до",
    "above": ">|gt|over|über|plus de|más de",
    "and": r"and|or|&|et|ou|und|oder|u\.|y|o|e|of|en|och|og|eller|i|и",
    "older": r"""
        \+|over|older|above|more|up|upwards?|plus|au-delà|mehr|a?e?lter|darüber|más|mais|più|oltre|ouder
        meer|äldre|eldre|derover|więcej|старше|более""",
    "open": r"\+|-|plus|over|up|en adelante|-? ?(?:max|inf|x|w|ω)|以上|及以上|이상",
    "to": r"-+|\?|to|t|bis|a|au|al|tot|through",
    "first_year": "(?:[io]n )?(?:1st|first) year|infants?|(?:at )?birth",
    "unknown": r"""
        .*\b(?:unknown|not stated|not reported|inconnu|unbekannt|no consta|unspecified|non déclaré)\b.*
        .*\b(?:ignorad[ao]|no especificad[ao]|onbekend|okänd|ukjent|uoplyst)\b.*|unk|ns|999|不詳|.*미상""",
    "all": r"""
        .*\b(?:total|all ages|tous (?:les )?âges|insgesamt|todas las edades|standardi[sz]ed|adjusted)\b.*
        sum|summe|tot""",
    # Everyone above the last age that has a value.
    "the_rest": "y open|open-ended(?: age class)?",
}

VOCABULARY["age_units"] = {
    "years": r"""
        years?(?: old| of age)?|yrs?|y|ans?(?: révolus?)?|-?jährige?|jahr(?:en?)?|años?|anni|anno|jaar
        år|ára?|lata?|лет|года?|[歳才年岁歲]|세""",
    "months": "months?|mois|monate?n?|meses|mes|mesi|月",
    "weeks": "weeks?|wks?|semaines?|wochen?|semanas?|週",
    "days": "days?|jours?|tage?n?|días?|giorni|日",
}

# The time that a rate is for.
VOCABULARY["rate_periods"] = {
    "years": r"\b(?:annual|yearly|per (?:annum|year))\b",
    "months": r"\b(?:monthly|per month|mensu[ae]l(?:le)?|monatliche?)\b",
    "weeks": r"\b(?:weekly|per week|hebdomadaire|semanal|wöchentliche?)\b",
    "days": r"\b(?:daily|per day|quotidien(?:ne)?|diaria|tägliche?)\b",
}

VOCABULARY["everyone"] = {
    "words": r"""
        totale?s?|totaux|totaal|totalt|all|both|persons|people|combined|ensemble|tous|insgesamt|gesamt
        zusammen|ambos|todos|i alt|yhteensä|alls|ogółem|всего|総数|計|合[计計]|계|전체""",
}

VOCABULARY["cells"] = {
    "missing": r"""
        [.:*?/_·・]*|'?-+|: ?[a-z]{0,4}(?:@[a-z])?|#?n[/.]?[ad]\.?|<na>|nan|nat|null|none|missing|\[?[xcz]\]?|f
        suppressed|unreliable|\[?not (?:available|applicable)\]?""",
    "error": "#(?:div/0|value|num|ref|null|name|spill|calc)[!?]",
}

# Only to keep the deaths of one place from the exposures of another. A slash joins two names of
# one place, and a longer name comes before any name within it.
VOCABULARY["places"] = {
    "names": r"""
        england and wales/england & wales|northern ireland|new zealand|south africa|north korea
        united states/usa|united kingdom/uk|east germany|west germany|czechia/czech republic|hong kong
        argentina|australia|austria/österreich|bangladesh|belarus|belgium/belgique|brazil/brasil|bulgaria
        canada|chile|china|colombia|costa rica|croatia|cuba|cyprus|denmark/danmark|egypt|england|estonia
        finland/suomi|france|germany/deutschland|greece|hungary|iceland|india|indonesia|iran|ireland
        israel|italy/italia|japan|kenya|korea|latvia|lithuania|luxembourg|malaysia|malta|mexico
        netherlands/nederland|nigeria|norway/norge|pakistan|peru|philippines|poland/polska|portugal
        romania|russia|scotland|serbia|singapore|slovakia|slovenia|spain/españa|sweden/sverige
        switzerland/schweiz/suisse|taiwan|thailand|turkey/türkiye|ukraine|uruguay|vietnam|wales""",
}
