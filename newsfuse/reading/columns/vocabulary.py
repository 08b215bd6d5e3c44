"""The usual names of columns, in English, German, French, Spanish, Portuguese, Dutch and Italian."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

LONGEST_NAME = 40
_REPEAT = re.compile(r" \(column \d+\)$")  # sets apart the second column of one name


@lru_cache(maxsize=16_384)
def words(name: str) -> tuple[str, ...]:
    """`TransDate`, `trans_date` and `TRANS DATE` all give (trans, date). Accents are dropped."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold()))


def folded(name: str) -> str:
    return "".join(words(name)) or name


def spelled_alike(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that is `name`, or failing that differs only in case, accents or punctuation."""
    candidates = list(names)
    for form in (str, str.casefold, folded):
        alike = [other for other in candidates if form(other) == form(name.strip())]
        if len(alike) == 1:
            return alike[0]
    return None


def repeated_name(name: str, position: int) -> str:
    return f"{name} (column {position})"


class Names:
    """Names built from at least one head word and any fillers, however joined: `Filialnummer`, `store_id`."""

    def __init__(self, heads: str, fillers: str = "", whole: str = "") -> None:
        head, filler = ("|".join(part.split()) or "(?!)" for part in (heads, fillers))
        self._pattern = "|".join([f"(?:{filler})*(?:{head})(?:{head}|{filler})*", *whole.split()])

    def __contains__(self, name: object) -> bool:
        joined = folded(_REPEAT.sub("", str(name)))
        return len(joined) <= LONGEST_NAME and re.fullmatch(self._pattern, joined) is not None


class Mentions:
    """Names that hold one of the words, or one of the stems anywhere, as German and Dutch compounds do."""

    def __init__(self, whole_words: str, stems: str = "") -> None:
        self._words, self._stems = set(whole_words.split()), stems.split()

    def __contains__(self, name: object) -> bool:
        text = str(name)
        return not self._words.isdisjoint(words(text)) or any(stem in folded(text) for stem in self._stems)


_ID = (
    "id no nr nbr num number nummer numero code codigo cod key name naam nom nome nombre de da do du"
    " del di ref"
)
_LABEL = (
    f"{_ID} desc description bezeichnung libelle omschrijving descripcion descricao descrizione designation"
    " codice reference referencia referentie"
)
_AMOUNT = (
    "total daily weekly monthly net gross actual day week month per of inunits instuck inkg"
    " de du en da kg amount number num"
    " no nb count items? gesamt tages wochen totale?s? diarias? jour"
)

# Where a role has several entries, a name from an earlier one is preferred.
STORE = (
    Names(
        "store shop branch outlet filiale? filiaal laden geschaft magasin boutique succursale tienda sucursal"
        " loja winkel vestiging negozio pointdevente puntodeventa puntovendita verkaufsstelle"
        " pointofsale pontodevenda verkooppunt niederlassung",
        _LABEL,
        whole="pdv",
    ),
    Names("location site warehouse agency depot restaurant standort markt locatie local almacen", _LABEL),
    Names(
        "(?:sales?|retail|selling|pos|store|shop)(?:store|branch|outlet|location|site) plant werk betrieb"
        " betriebsstatte usine etablissement entrepot centro planta establecimiento estabelecimento"
        " armazem stabilimento sede magazzino magazijn",
        _LABEL,
    ),
)
PRODUCT = (
    Names(
        "product sku item article artikel produkt produit producto articulo produto artigo prodotto", _LABEL
    ),
    Names("ean upc gtin plu barcode material articolo", _LABEL),
    Names("product sku item article artikel material materiale materiaal", f"{_LABEL} line variant menu"),
)
SERIES = Names("", whole="uniqueid series seriesid timeseries id")
DEMAND = (
    Names(
        "demand sales? sold quantity qty units? pieces pcs nachfrage bedarf absatz menge verkaufs? verkaufe"
        " verkauft verkaufte abverkauf stuck stueck stuckzahl stk anzahl demande ventes? quantites? qte"
        " vendue?s? unites demanda ventas? cantidad unidades vendid[ao]s? vendas? quantidade qtde? vraag"
        " verkoop verkopen verkocht verkochte afzet aantal stuks hoeveelheid vendite quantita domanda",
        _AMOUNT,
        whole="y",
    ),
    Names("volume volumen orders", _AMOUNT),
)
MONEY = Names(
    "revenue turnover umsatz erlos chiffredaffaires ingresos facturacion receita faturamento omzet", _AMOUNT
)
OPEN = Names(
    "open opened offen geoffnet geoeffnet ouverte? abiert[ao] abert[ao] geopend aperto", "is store flag"
)
CLOSED = Names("closed geschlossen fermee? cerrad[ao] fechad[ao] gesloten chiuso", "is store flag")
SOLD_OUT = Names(
    "soldout stockout outofstock oos ausverkauft rupture rupturedestock epuisee? agotad[ao] esgotad[ao]"
    " ruptura uitverkocht esaurito",
    "is was flag en",
)
IN_STOCK = Names("instock vorratig enstock opvoorraad emestoque", "is was flag")
ORDERS = Names(
    "order ordered bestellt bestellung bestellmenge commandee? pedid[ao] encomenda besteld bestelling",
    "qty quantity units our own past actual quantite cantidad quantidade",
)

DATE = Names("", whole="date datum fecha data ds dt datetime timestamp zeitstempel createdat")
DATED = Mentions("date dates fecha data dt", "datum")
YEAR = Names("year jahr annee ano jaar anno", f"{_ID} iso calendar", whole="yr an")
MONTH = Names("month monat mois mes maand mese", f"{_ID} calendar year ofyear")
WEEK = Names(
    "week woche kalenderwoche semaine semana settimana", f"{_ID} iso calendar year ofyear", whole="kw wk"
)
DAY = Names("day tag jour dia dag giorno", f"{_ID} ofmonth")
PERIOD = Names("period periode periodo", _ID, whole="t time")
PERIODS = (DAY, WEEK, MONTH, PERIOD)
CALENDAR_PART = Names(
    "weekday dayofweek dow dayofyear weekend wochentag wochenende joursemaine jourdelasemaine diasemana"
    " diadelasemana diadasemana weekdag quarter quartal trimestre kwartaal wday",
    f"{_ID} is",
)

RECEIPT = Names(
    "receipt transaction invoice ticket basket bon beleg kassenbon rechnung facture recibo factura cupom"
    " kassabon transactie transaktion transaccion transacao scontrino ricevuta transazione fattura"
    " comprobante factuur quittung",
    _ID,
    whole="time uhrzeit zeit heure hora tijd hour ora orario (?:transaction|order|sale|receipt)time"
    " (?:order|sales?|bill|check|document|bestell|auftrags?|bestel|commande|pedido|ordine)"
    "(?:id|no|nr|number|nummer)"
    " (?:id|no?|num|numero)(?:de|do)?(?:commande|pedido|ordine|vente|venta|venda)",
)
TIME = Mentions("time hour heure hora ora orario tijd", "zeit")
ROW_ID = Mentions("id index idx row nr no uuid guid unnamed zeile lfd")
REMARK = Mentions(
    "note notes comment comments remark remarks", "bemerkung kommentar opmerking observa commentaire"
)

ON_HAND = Names(
    "onhand stock inventory bestand lagerbestand inventario existencias estoque voorraad giacenza soh",
    "qty quantity units level current end ending closing final available aktueller aktuell actuel actual"
    " atual in en",
)
ON_ORDER = Names(
    "onorder intransit incoming inbound ordered openorders? bestellt unterwegs offenebestellung(?:en)? zulauf"
    " encommande entransit entransito enpedido emtransito encomendado inbestelling besteld onderweg",
    r"qty quantity units stock week day w d \d",
)
PACK = Names(
    "pack case multiple gebinde verpackungseinheit packung colisage conditionnement caja embalaje"
    " embalagem caixa colli verpakking",
    "size qty quantity units per order grosse groesse",
    whole="vpe ve pcb",
)
_ORDER_WORD = "(?:order|qty|quantity|bestellmenge|bestellung|menge|commande|pedido|bestelling|afname)"
_LEAST, _MOST = "(?:min|minimum|minim[ao]|minimale?|mindest)", "(?:max|maximum|maxim[ao]|maximale?|hochst)"
MIN_ORDER = Names(f"{_LEAST}{_ORDER_WORD} {_ORDER_WORD}{_LEAST} moq", "qty quantity size")
MAX_ORDER = Names(f"{_MOST}{_ORDER_WORD} {_ORDER_WORD}{_MOST}", "qty quantity size")
EXPIRES = Names(
    "expires? expiry expiration exp bestbefore useby sellby bbd mhd mindesthaltbarkeits? haltbar"
    " haltbarkeits? verfalls? ablauf verbrauchs dlc dluo ddm peremption caducidad vencimiento validade"
    " vencimento tht tgt houdbaarheids? houdbaar verval scadenza",
    "date datum fecha data on at end bis tot de di lot batch",
)
LOT = Mentions(
    "lot lots batch bin serial pallet shelf rack aisle zone slot location storage lote lotto partij"
    " partita sloc",
    "charge lagerplatz lagerort lagerfach emplacement ubicacion ubicazione localizacao locatie palet"
    " lotn batch",
)
_COST = "cost costs unit per kosten cout coste costo custo de"
SHORTAGE_COST = Names(
    "shortage underage backorder stockout lostsales? fehlmengen? rupture penurie escasez falta tekort",
    _COST,
    whole="b cu",
)
LEFTOVER_COST = Names(
    "holding overage leftover waste lager uberschuss uberbestands? surplus stockage exceso sobra overschot",
    _COST,
    whole="h co",
)
AVAILABLE = Names(
    "available availability supply capacity verfugbar verfugbare verfuegbar kapazitat disponibles? disponivel"
    " beschikbaar capacite capacidad capacidade capaciteit",
    "qty quantity units total max menge quantite cantidad",
)

TOTAL = (  # a pattern for cells
    r"^(grand? |sub-?|sous-|zwischen|teil|eind)?"
    r"(totals?|totaal|totale|totaux|sum|summe|somme|suma|soma|ergebnis|gesamt(summe|ergebnis)?)( .*)?:?$"
    r"| (sub-?|zwischen|teil)?(total|totale|totaal|ergebnis|summe|gesamt):?$"
)

# Columns that are known only once the day is over, and words that say a column is known before it.
AFTERWARDS = Mentions(
    "customer customers clients clientes visitors visits guests footfall traffic transactions receipts"
    " tickets baskets bons revenue turnover takings income profit margin waste wasted leftover leftovers"
    " unsold returns returned spoilage shrink shrinkage stock inventory onhand sales sold volume units qty"
    " quantity demand orders ventes ventas vendas recette recettes ca invendus pertes dechets ingresos"
    " merma mermas desperdicio sobras receita faturamento perdas estoque existencias inventario gaste rest"
    " menge absatz stockout stockouts oos soldout ausverkauft delivered produced geliefert",
    "kunden besucher umsatz erlos abschrift retoure verderb bestand klanten bezoekers omzet derving voorraad"
    " chiffredaffaires",
)
KNOWN_AHEAD = Mentions(
    "price prices prix precio preco prezzo promo promotion deal discount markdown offer event campaign"
    " forecast fcst predicted prediction expected plan planned budget target booked bookings reserved"
    " reservations lag last prev previous prior yesterday opening start starting beginning temp"
    " temperature rain holiday initial inicial tax household",
    "promo preis prijs rabatt korting aktion prognos previs verwacht geplant vorjahr vortag vorwoche anfang"
    " temperatur feiertag forecast preorder vorbestell",
)
