"""The words by which ``labels`` reads a note. Each pattern matches one word in lower case."""

import re


def _any(text: str) -> re.Pattern[str]:
    return re.compile("|".join(text.split()))


# Spellings that are made one word first, so that "non" or "post" cannot be read by itself.
PHRASES = {
    r"\b(non|not) ?epilep\w+|\bpseudo ?\w*|\bfalse (alarm|positive|detection)\b": "psychogenic",
    r"\b(pre|post|inter|peri|anti|non) ?(ictal|seizures?|sz|seiz)\b": "interictal",
    r"\b(non|sub) ?(convulsive|motor|clinical|specific|lateralized|dominant)\b": "subclinical",
    r"\b(absence|lack) of\b": "no",
    r"(start|onset|beginning|end|offset|termination|cluster|episode) of\b": r"\1",
    r"\b(history|hx|risk|diagnosis|review|prevention) of\b": "about",
    r"\bnot (associated|accompanied)\b": "without",
    r"\bonset zone": "zone",
    r"\bstatus epilepticus\b": "seizure",
    r"\b(focal|generali[sz]ed|unknown) onset(?=.* (seizures?|sz)\b)": "focal",
    r"\bruled out\b|\bnot (seen|observed|recorded|captured|present|real|found)$": "rejected",
    r"\b(rule out|r o|not (confirmed|sure|certain|verified)|cannot be \w+)\b": "unconfirmed",
    r"\b(no|without|w o) (clear |obvious )?eeg (change|correlat)\w*": "uncorrelated",
}
SEIZURE = _any(
    "sz szs seiz s(ei|ie)zures? ictal (fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz gtcs? fbtcs? ncse"
)
START = _any("start(s|ed|ing)? onset begin(s|ning)? began")
END = _any("end(s|ed|ing)? offset stop(s|ped)? terminat(ion|ed|es) ceased finish(ed)? resolved")
# What may stand beside the word seizure in a note that marks one.
QUALIFIER = _any(
    r"""[a-z] [ivx]+ st nd rd th nr num number an the this another to and is has had having
    patient pt first second third fourth fifth new next same typical atypical habitual usual
    definite confirmed clear true real verified marked annotated recorded captured observed
    witnessed noted seen brief short long prolonged small big minor major mild severe subtle
    epileptic clinical subclinical electro\w* eeg ieeg ecog seeg scalp video convulsive
    foc(al)? gen generali[sz]ed generali[sz]ation partial simple complex secondar(y|ily) primary
    bilateral unilateral multifocal diffuse regional left right lt rt hemispher\w+ sided?
    (fronto|temporo|parieto|centro)?(front|tempor|pariet|occipit|centr)(al|o) lobe mesial lateral
    anterior posterior hippocampal insular neocortical aware(ness)? unaware impaired motor
    hypermotor hyperkinetic tonic clonic atonic myoclonic absence gelastic sensory autonomic
    cognitive febrile neonatal nocturnal reflex spontaneous (un)?provoked induced grand petit mal
    events? episodes? activity patterns? discharges? rhythm(ic)? period phase state type cluster
    mark(er)? evolving ongoing continu(es|ing) spread(s|ing)? comment note stimulus annotation
    fp cz fz pz sec min yes unknown unclassified earliest unequivocal asymptomatic silent
    breakthrough"""
)
# After one of these the note describes the seizure, in whatever words.
LINK = _any(
    """with without w after before during while from in on at out by then no despite following
    upon prior followed arising lasting lasted involving requiring characteri[sz]ed triggered"""
)
# Before the word seizure, these deny it or make it the subject of talk.
DENIAL = _any(
    """no non not never none nil without denie[sd] deny negative free false pre post anti inter
    after before since until between following prior about for against if any
    kein(e|en)? ohne pas sans sin nessuna? senza geen sem"""
)
MENTION = _any(
    r"""free(dom)? precautions? protocol alarms? button pads? padding diary log calendar medic\w+
    meds? drugs? therapy treatment prophylaxis rescue history hx risk threshold disorder
    frequency count burden semiology zone focus plan education safety monitor(ing)? watch test\w*
    check\w* drill training question\w+ ask\w+ discuss\w+ explain\w+ educat\w+ review\w* teach\w+
    provocation induction prediction prevention control(led)? indication diagnosis referral
    await\w+ waiting expect\w+"""
)
PAST = _any("ago")
ELSEWHEN = _any("yesterday previous(ly)? last past home childhood age (dai|week|month)ly years?")
RETRACTION = _any("psychogenic pnes nesz dissociative functional rejected excluded simulated mimic")
# Alone in a later clause, these take the seizure back, as in "seizure: no".
CORRECTION = _any("no not none false absent negative test error deleted")
DOUBT = _any(
    r"""poss(ibl[ey])? prob(abl[ey])? (un)?likely maybe perhaps suspect\w* suspici\w+ questionable
    query uncertain unclear unsure doubtful equivocal unconfirmed uncorrelated candidate like
    art[ie]facts? potential presumed apparent borderline might may could vs versus or reported
    detect(or|ion|ed|ions) auto(matic|mated)? persyst probability"""
)
# Signs of a seizure, and its name in languages whose sentences are not read.
SUSPECT = _any(
    r"""convuls\w+ auras? absences? tonic clonic myoclon\w+ spasms? fit fits ictus \w*seizure\w*
    \w*anf[aä]ll\w* cris[ei]s? \w*aanval\w* anfald napad\w* z[aá]chvat\w* n[oö]bet\w* roham\w*
    \w*kohtaus iktal\w* ataque \w*приступ\w* \w*судорог\w* \w*(发作|發作|発作|발작)\w*"""
)
EVENT = _any(r"events? episodes? spells? attacks? jerk\w* shak\w+ twitch\w* stiff\w* unresponsive")
ORDINARY = _any(
    r"""bckg impd background normal baseline interictal art[ie]facts? artf noise impedances?
    calibration montage eyes? blinks? photic hyperventilation hv sleep\w* asleep awake wake
    drowsy arousal rem nrem spindles? lights chewing eating talking movement muscle electrodes?
    spikes? sharp slowing ieds? recording segment boundary acq rest resting medication healthy"""
)
