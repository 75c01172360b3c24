"""Words that headings use, by language, and the columns that tools add. They only add to what the cells show.

Each entry is a regular expression, matched without regard to case or accents.
"""

#: language → what a word means → the words
LANGUAGES: dict[str, dict[str, str]] = {
    "English": {
        "choice": "choice|preference|pref|pick|wish|priority|favou?rite|preferred",
        "ordinals": "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth "
        "fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth",
        "person": "agent|student|person|people|reviewer|participant|respondent|voter|member|applicant|candidate|heir|"
        "team|employee|pupil|bidder|player|user|who",
        "first name": "(?:first|given|fore) ?name",
        "middle name": "middle ?name",
        "last name": "(?:last|family|sur) ?name",
        "good": "good|item|object|project|course|paper|submission|option|alternative|topic|module|lot|room|shift|"
        "slot|thing|task|club|workshop|activity|seminar|session|elective|lab|table|day|week|group|section|talk",
        "rank": "rank(?:s|ing|ed)?|order|priorit\\w+|position|choices?",
        "tick": "tick|check all|select all|all that apply|availab\\w+|are you free",
        "seats": "copies|seats|places|capacity|quantity|qty|spots|slots|supply|stock|size|limit|quota|spaces",
        "group": "groups?|supervisors?",
        "leader": "advis[eo]r|lecturer|professor|teacher|tutor|mentor|instructor|staff|sponsor|department",
        "people": "children|camper|families|guest|volunteer|attendee",
        "none": "none|nothing|no choice|no answer|no preference|no preferences|no pref|no prefs|nopref|noprefs|null",
        "friends": "friends?|budd(?:y|ies)",
        "credits": "credits?|ects|units|hours|cost|price|duration|workload",
        "year": "years?|ages?|grades?",
    },
    "German": {
        "choice": "wahl|wunsch|priorität|prio|präferenz",
        "ordinals": "erst(?:e[rs]?)? zweit(?:e[rs]?)? dritt(?:e[rs]?)? viert(?:e[rs]?)? "
        "fünft(?:e[rs]?)? sechst(?:e[rs]?)?",
        "name": "teilnehmer|schüler(?:in)?",
        "first name": "vorname",
        "last name": "nachname|familienname",
        "good": "projekt|kurs|thema|angebot|gruppe|termin",
        "rank": "rang|reihenfolge",
        "tick": "ankreuzen|kreuze",
        "seats": "plätze|kapazität|anzahl|teilnehmerzahl",
        "least": "mindest\\w*",
        "leader": "betreuer(?:in)?|dozent(?:in)?",
        "none": "keine|keins|keine wahl|kein wunsch|keine angabe",
        "friends": "freunde?|freundin(?:nen)?",
        "size": "personen(?:zahl)?|gruppengröße",
        "credits": "leistungspunkte|lp|sws",
        "year": "jahrg[aä]nge?|stufen?|alter",
    },
    "French": {
        "choice": "choix|voeux?|vœux?",
        "ordinals": "premi[eè]re? (?:deuxième|seconde) troisième quatrième cinquième sixième",
        "name": "nom|étudiant|élève|nom et prénom|nom prénom",
        "first name": "prénom",
        "last name": "nom de famille",
        "good": "projet|sujet|atelier|cours|groupe|créneau",
        "rank": "classe[zr]|classement|ordre",
        "tick": "coche[zr]",
        "seats": "capacité|effectif",
        "leader": "encadrant|tuteur",
        "none": "aucun|aucune|rien|aucun choix",
        "friends": "amie?s?|copains?",
        "credits": "crédits?",
        "year": "années?|âges?|niveaux?",
    },
    "Dutch": {
        "choice": "keuze|voorkeur",
        "ordinals": "eerste tweede derde vierde vijfde zesde",
        "name": "naam|leerling",
        "first name": "voornaam|roepnaam",
        "middle name": "tussenvoegsel",
        "last name": "achternaam",
        "good": "onderwerp|cursus|groep",
        "rank": "rangschik\\w*|volgorde",
        "seats": "plaatsen|capaciteit|aantal",
        "leader": "begeleider|docent",
        "none": "geen|geen keuze|geen voorkeur",
        "friends": "vriend(?:en|in)?",
        "credits": "studiepunten",
        "year": "leerja(?:ar|ren)|leeftijd",
    },
    "Spanish, Portuguese and Italian": {
        "choice": "opción|opção|elección|escolha|preferencia|scelta|preferenza",
        "ordinals": "prim(?:er[ao]?|eir[ao]|[ao]) (?:segund|second)[ao] (?:tercer[ao]?|terceir[ao]|terz[ao]) "
        "[cq]uart[ao] quint[ao] se[xs]t[ao]",
        "name": "nombre|nome|nombre completo|nome completo|nome e cognome|nombre y apellidos?|alumn[oa]|aluno",
        "last name": "apellidos?|sobrenome|cognome",
        "good": "proyecto|projeto|progetto|curso|corso|tema|taller|laboratorio|grupo|gruppo",
        "rank": "orden[ae]?|ordem|ordina",
        "none": "ninguno|ninguna|nenhum|nenhuma|nessuno|nessuna",
        "year": "edad|idade|età|año|anno",
        "seats": "plazas|cupos?|vagas|posti|capacidade?",
    },
    "Nordic, Polish and Russian": {
        "choice": "val|valg|ønske|önskemål|wybór|выбор|приоритет",
        "name": "namn|navn|imię i nazwisko|фио",
        "first name": "förnamn|fornavn|imię|имя",
        "last name": "efternamn|etternavn|efternavn|nazwisko|фамилия",
        "good": "проект|тема|курс",
        "seats": "platser|pladser|plasser|miejsca?|мест[а]?",
        "least": "мин\\w*",
        "most": "maks\\w*|макс\\w*",
    },
    "Arabic": {
        "choice": "الاختيار|الرغبة",
        "ordinals": "الأولى? الثانية? الثالثة? الرابعة? الخامسة? السادسة?",
        "name": "الاسم|اسم الطالب",
    },
    "Czech, Finnish, Hebrew, Indonesian and Turkish": {
        "choice": "volba|toive|valinta|עדיפות|בחירה|pilihan|tercih",
        "name": "jméno|nimi|שם|nama|ad soyad",
    },
    "Chinese, Japanese and Korean": {
        "choice": "志愿|志願|希望|志望|选择|지망|순위",
        "name": "姓名|氏名|名前|お名前|이름|성명",
        "seats": "定員|名额|名額|人数|容量|정원",
        "none": "なし|特になし|希望なし|无|無|없음",
        "least": "最少人数|最小人数|最低人数|下限",
        "most": "最多人数|最大人数|上限",
    },
}

#: The nouns that sentences may take from a heading or the name of a sheet.
NOUNS = {
    "agent": "student pupil child reviewer participant member applicant heir team employee camper family guest "
    "volunteer player",
    "good": "project course paper topic module room shift task club workshop activity seminar session elective lab "
    "talk thing item trip tour cabin thesis",
}

#: tool → the headings of its own columns. A table is that tool's if it has three of them.
TOOLS = {
    "Qualtrics": "start ?date|end ?date|status|response ?type|ip ?address|progress|duration \\(in seconds\\)|finished|"
    "recorded ?date|response ?id|recipient ?(?:last ?name|first ?name|email)|external ?(?:data )?reference|"
    "location ?(?:latitude|longitude|accuracy)|distribution ?channel|user ?language|q \\w+score|"
    ".* do \\d+|.* - display order(?: - .*)?",
    "SurveyMonkey": "respondent id|collector id|start date|end date|ip address|custom data \\d+",
    "LimeSurvey": "response id|id|date submitted|submitdate|last ?page|start ?language|seed|token|access code|"
    "date started|startdate|date last action|datestamp|ip address|ipaddr|referrer url|refurl|total time|interviewtime|"
    "(?:group|question) time: .*",
    "Moodle": "state|status|started(?: on)?|completed|time taken|duration|grade/[\\d.,]+|"
    "(?:question|right answer) \\d+|"
    "q\\. \\d+ /[\\d.,]+|institution|department",
    "Microsoft Forms": "id|start time|completion time|last modified time|total points|quiz feedback|"
    "grade posted time|(?:points|feedback) - .*",
}

#: tool → the heading of a column, and what it holds for a response that was not finished or is no real one.
UNFINISHED = {
    "Qualtrics": [
        ("finished", "false|0"),
        ("progress", "\\d\\d?"),
        ("status|response ?type", "survey preview|survey test|spam|1|2|8"),
        ("distribution ?channel", "preview|test"),
    ],
    "LimeSurvey": [("date submitted|submitdate", "")],
    "Moodle": [("state|status", "in progress|overdue|never submitted")],
}


def of(meaning: str) -> str:
    """The words of all languages that have this meaning."""
    return "|".join(words[meaning] for words in LANGUAGES.values() if meaning in words)
