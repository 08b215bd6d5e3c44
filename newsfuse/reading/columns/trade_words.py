"""What tills, web shops and ERP systems call things, in the languages of `vocabulary`."""

import re

from newsfuse.reading.columns.vocabulary import Mentions, Names, folded


class Values:
    """Cells that are one of the patterns, whatever their case, accents and spacing."""

    def __init__(self, patterns: str) -> None:
        self._pattern = "|".join(patterns.split())

    def __contains__(self, text: object) -> bool:
        return len(str(text)) < 60 and re.fullmatch(self._pattern, folded(str(text))) is not None


# Amounts
COUNTS_UNITS = Mentions(
    "units pieces pcs count demand qte qtd qtde qta cant stk stuks unites unidades pezzi piezas pecas",
    "qty quantit menge anzahl stuckzahl stueck cantidad quantidade aantal hoeveelheid absatz afzet",
)
SOLD = Mentions("sold", "verkauft verkocht vendu vendid")
NOT_SOLD = Mentions(
    "stock inventory hand min max per price cost returned returns"
    " refund refunded waste wasted left unsold cancelled canceled open remaining customer customers guest"
    " guests visitors clients clientes transaction transactions receipts tickets estoque giacenza",
    "bestand voorraad retour abschrift kunden klanten preis prijs storn",
)
PACKED = Mentions("pack case cases box boxes pallet pallets colis cajas caixas", "gebinde karton palett")
MAY_BE_MONEY = Mentions("sale sales vente ventes venta ventas venda vendas vendite", "verkauf verko")
IS_MONEY = Mentions(
    "amount value total subtotal takings money paid gross net eur euro usd gbp chf ca ttc ht montant valor"
    " importe importo monto incasso ricavi wert tax vat cost costs profit margin",
    "betrag bedrag umsatz revenue turnover omzet erlos recette receita ingreso fatturato",
)
ON_THE_SHELF = Names(
    "qty quantity units count balance available unrestricted onshelf menge anzahl verfugbare?"
    " verfuegbare? freiverwendbare? vorrat quantite qte disponibles? cantidad existencia saldo quantidade"
    " qtde? disponivel aantal beschikbaar quantita disponibile scorta stock bestand",
    "actual current physical free use real ist aktuelle reelle actuelle fisica atual huidige?",
)
SAYS_ORDER = Mentions("moq", "order bestel commande pedido encomenda ordine afname")

# Offers and events, whose columns are often blank on ordinary days
OFFER = Mentions(
    "deal offer offers event events campaign discount markdown coupon holiday special feature display ad"
    " advert flyer offre remise soldes oferta descuento desconto evento offerta sconto actie festivo ferie",
    "promo aktion angebot rabatt werbung feiertag ereignis veranstaltung korting aanbieding evenement"
    " feestdag reduc campa kampagne feriado markdown discount",
)
NOTHING = Values("0 no none normal regular keine?r? nein aucune? non ningun[ao]? nenhuma? geen nessun[ao]?")

# Statuses
STATUS = Mentions(
    "state type typ art kind tipo soort etat estado stato result outcome vorgang",
    "status statut situacao buchungsart belegart bonart vorgangsart",
)
_VOID = (
    "cancel+(?:ed|ation|ad[ao]s?|at[ao]|amento|acion)? void(?:ed)? refund(?:ed)? reversed reversal"
    " returned return chargeback failed declined rejected aborted abandoned storno stornier(?:t|ung)"
    " (?:ruck|rueck|zuruck)?erstatt(?:et|ung) abgebrochen abgelehnt fehlgeschlagen retoure? ruckgabe"
    " annul(?:ee?s?|ation) rembourse(?:e|ment)?s? refusee? echouee? retournee? anul(?:ad[ao]s?|acion|acao)"
    " reembols(?:o|ad[ao]) devuelt[ao] devolucion devolucao devolvid[ao] rechazad[ao] recusad[ao]"
    " fallid[ao] estorn(?:o|ad[ao]) geannuleerd annulering terugbetaald terugbetaling geretourneerd"
    " gestorneerd vervallen mislukt geweigerd annull(?:at[ao]|o|amento|iert) rimbors(?:o|at[ao])"
    " stornat[ao] reso rifiutat[ao] fallit[ao]"
)
_OF_A_LINE = (
    "(?:is|ist|was|wc|fully|order|line|item|sale|payment|bon|beleg|commande|pedido|venta|venda|ordine)*"
)
VOID = Values(
    f"{_OF_A_LINE}(?:{'|'.join(_VOID.split())})(?:(?:by|durch|vom|par|por|door|dal).*|{_OF_A_LINE})"
)
VOID_FLAG = Names(_VOID, "is ist was flag kz kennzeichen line item order at on am le el em op il date datum")
DONE = Values(
    "ok completed? paid sale sold payment processed fulfilled shipped delivered closed posted"
    " success(?:ful)? approved valid normal abgeschlossen bezahlt verkauf gebucht geliefert terminee?"
    " payee? vente validee? livree? completad[ao] pagad[ao] venta entregad[ao] concluid[ao] pag[ao] venda"
    " finalizad[ao] voltooid betaald verkoop afgerond completat[ao] pagat[ao] vendita partiallyrefunded"
)

# Units of measure
UNIT = Names(
    "uom unit unite unidad unidade unita eenheid einheit mengeneinheit measure",
    "of de di medida mesure misura base basis sales selling verkaufs order entry quantity qty code name maat",
    whole="me bme um udm un",
)
PIECE = Values(
    "ea each pcs? pce pieces? units? st stk stu(?:e)?ck stuks? un und uds? unid unidad(?:es?)? unites? pz"
    " pzas? pezz[io]"
)
MEASURE = Values(
    "cs cases? box(?:es)? bx ctn cartons? kartons? kar kt kiste pk packs? pal pallets? palette dz doz"
    " dozen kg kgs g gr lbs? oz l ltr ml colis cajas? cj cx caixas? doos dozen scatol[ae] cartone tray"
    " crate"
)

# Fields of a receipt
GOODS = Mentions(
    "product products item items sku article articles produit produits producto productos articulo produto"
    " artigo prodotto articolo dish drink description descripcion descricao descrizione designation libelle",
    "artikel produkt stockcode bezeichnung omschrijving",
)
TILL = Mentions(
    "till register lane terminal checkout pos caisse caja caixa cassa kassa", "kasse register terminal"
)
NO_STORE = Mentions(
    "payment pay paid tender method mode type typ art tipo kind channel canal kanal canale kanaal source"
    " device tax vat mwst tva iva btw currency devise moneda moeda valuta line position size shift service"
    " dining option table tisch gender category group class reason unit uom weekday daypart meal"
    " fulfillment weather wetter user operator country land pays pais paese age alter sex sexe sexo"
    " geschlecht rating score tip trinkgeld covers couverts guests carrier courier origin platform brand"
    " marke colour color variant modifier",
    "zahl paiement reglement pago pagamento betaal betaling wahrung steuer schicht kategorie categor gruppe",
)
PAYMENT = Values(
    "cash card credit.* debit.* visa mastercard amex paypal bar karte ec.* especes carte.* cb efectivo"
    " tarjeta dinheiro cartao pix contant pin contanti carta online takeaway takeout eatin dinein togo"
    " delivery pickup"
)

# People
PERSON = Mentions(
    "customer cust client cliente buyer purchaser shopper guest member patient recipient contact billing"
    " shipping billto shipto cardholder kunde klant koper acheteur comprador acquirente destinataire"
    " destinatario ontvanger socio mitglied gast cashier server serveur camarero kellner bedienung"
    " verkaufer verkoper clerk employee staff salesperson waiter caissier vendeur cajero vendedor cassiere",
    "customer kunden klant kaufer kaeufer besteller empfanger empfaenger inhaber kassierer mitarbeiter"
    " bediener medewerker loyalty fidelite fidelidad",
)
CONTACT = Mentions(
    "mail phone tel mobile fax handy movil celular cellulare portable correo courriel street rue calle rua"
    " straat zip plz cep cap iban ssn cpf nif dni ip dob surname prenom apellido apellidos cognome sobrenome"
    " card karte carte tarjeta cartao carta kaart pan morada",
    "email telef telephon phonen address adres anschrift direccion endereco indirizzo strasse postcode postal"
    " postleit firstname lastname fullname username vorname nachname voornaam achternaam nomdefamille birth"
    " geburt naissance nacimiento nascimento geboorte nascita cardn creditcard kartenn kreditkarte kaartn",
)
BIRTH = Mentions("dob", "birth geburt naissance nacimiento nascimento geboorte nascita")
IDENTIFIES = Mentions("id no nr number num code key ref codigo numero", "nummer kundennr klantnr")
BARE_NAME = Names("", whole="name naam nom nome nombre nominativo")
OF_THE_TRADE = Mentions(
    "store shop branch outlet magasin tienda loja winkel negozio product item article sku produit producto"
    " produto prodotto status",
    "filial artikel produkt",
)
