"""Headers in the main markets' languages, as written but for spaces. Each list is in order of preference.

A list runs through the Western European languages, the Nordic and Eastern European ones, and then the Asian ones.
"""

DATE = (
    "handelstag börsentag séance datedeséance fechasesión datapregão dato päivämäärä päivä pvm datasesji tarih dátum "
    "дата ημερομηνία tanggal ngày tarikh วันที่ תאריך التاريخ تاريخ "
    "交易日期 交易日 日期 日付 日付け 年月日 取引日 基準日 날짜 일자 거래일 거래일자 기준일 기준일자"
)
SECURITY = (
    "kürzel symbole mnémo mnémonique símbolo simbolo código codigodenegociação codneg papel ativo nemotécnico codice "
    "symbool kortnamn kortnavn tunnus walor sembol hissekodu hisse kod тикер код secid kode kodesaham mãck "
    "股票代码 证券代码 成分券代码 代码 股票代號 證券代號 證券代碼 股票代碼 代號 代碼 "
    "股份代號 銘柄コード 証券コード コード "
    "종목코드 단축코드 티커"
)
NAME = (
    "bezeichnung nom libellé nombre nome naam namn navn nimi nazwa название 名称 股票名称 名稱 證券名稱 銘柄名 종목명"
)
CURRENCY = "monnaie moneda divisa moeda valuta valuutta waluta parabirimi döviz валюта 币种 货币 幣別 貨幣 通貨 통화"

CLOSE = (
    "schlusspreis tagesschluss coursdeclôture fermeture preciodecierre preciocierre prezzodichiusura prezzochiusura "
    "fechamento preçodefechamento preçofechamento fecho preult slot sluitkoers stängningskurs stängning slutkurs "
    "sluttkurs lukkekurs päätöskurssi päätös zamknięcie kurszamknięcia kapanış kapanışfiyatı záróár záró závěr zavření "
    "закрытие ценазакрытия κλείσιμο penutupan đóngcửa giáđóngcửa ราคาปิด שערנעילה נעילה الإغلاق إغلاق "
    "收盘价 收盘 收盤價 收盤 收市价 收市價 收市 終値 종가"
)
LAST = (
    "zuletzt letzter letzterkurs letzterpreis preis derniercours cours prix "
    "últimoprecio precio cotización ultimoprezzo "
    "prezzo últimopreço preço cotação laatste koers senaste senast sistabetalt siste sidste seneste viimeisin ostatnio "
    "cena şimdi son fiyat цена последняя посл terakhir harga lầncuối ล่าสุด 最新价 最新價 現在値 株価 현재가"
)
VOLUME = (
    "stückzahl handelsvolumen umsatzstück volumes quantité titreséchangés títulosnegociados volumi quantità quantidade "
    "quatot volym totalvolym volum volyymi wolumen wol hacim hac işlemhacmi objem объём объем khốilượng kl "
    "成交量 交易量 成交股數 成交股数 出来高 売買高 거래량"
)
# What else a quote has. These are never read, but show that the headers are not the names of securities.
OTHER_FIELDS = (
    "eröffnung eröffn eröffnungskurs erster hoch tief höchst tiefst höchstkurs tiefstkurs tageshoch tagestief umsatz "
    "vortag veränderung ouverture ouv premier plushaut plusbas haut bas variation apertura máximo mínimo máx mín "
    "variación var efectivo anterior massimo minimo variazione abertura máxima mínima variação opening openingskoers "
    "hoog laag hoogste laagste öppning öppningskurs högsta lägsta högstakurs lägstakurs "
    "omsättning åpning høy lav åbning "
    "høj højeste laveste avaus ylin alin otwarcie najwyższy najniższy maksimum minimum "
    "zmiana obrót açılış yüksek düşük "
    "enyüksek endüşük fark değişim открытие откр максимум макс минимум мин изм изменение pembukaan tertinggi terendah "
    "开盘 开盘价 最高 最高价 最低 最低价 成交额 成交金额 涨跌幅 涨跌额 振幅 换手率 前收盘 昨收 高 低 "
    "開盤 開盤價 開市 最高價 最低價 成交金額 漲跌 漲跌價差 成交筆數 收盤指數 漲跌點數 "
    "始値 高値 安値 前日比 売買代金 変化率 "
    "시가 고가 저가 대비 전일비 등락률 거래대금 시가총액 변동"
)
ADJUSTED = "adj ajust bereinigt angepasst aggiust rettific skorygowan düzeltilmiş скорр 复权 復權 還原 調整 수정"

EX_DATE = (
    "exdatum exdividende exdividendentag détachement datededétachement fechaexdividendo fechaex datastacco dataex "
    "xdag exdato 除权除息日 除息日 除权日 除權息日 除息交易日 権利落ち日 権利落日 배당락일 권리락일"
)
TYPE = "art typ tipo soort rodzaj tür тип 类型 類型 種類 種別 유형"
AMOUNT = "montant importe monto importo valor bedrag belopp beløb beløp kwota tutar сумма 金额 金額 금액"
DIVIDEND = (
    "dividende dividenden ausschüttung dividendo dividendos dividendi utdelning utbytte "
    "udbytte osinko dywidenda temettü "
    "дивиденд дивиденды 每股股利 每股派息 每股分红 现金股利 現金股利 股息 配当 配当金 1株配当 배당금 주당배당금"
)
RATIO = "verhältnis parité proporción proporção rapporto verhouding oran коэффициент 比例 比率 비율"
SPLIT = "aktiensplit splitverhältnis desdobramento frazionamento сплит 拆股比例 分割比率 株式分割 분할비율"
STATUS = "statut état estado stato situação durum статус 状态 狀態 状態 実施状況 상태"
WEIGHT = (
    "poids pondération peso ponderación weging vikt vekt vægt waga udział ağırlık вес "
    "权重 權重 比重 ウエイト 構成比 비중"
)
FX_RATE = (
    "wechselkurs devisenkurs mittelkurs tauxdechange taux cours tipodecambio cambio câmbio "
    "koers valutakurs kurz kursśredni "
    "kur курс 汇率 中间价 匯率 為替レート 仲値 환율 매매기준율"
)
INTEREST = "zinssatz taux tauxdintérêt tipodeinterés tasa tasso taxa rente ränta stopa faiz ставка 利率 金利 금리"

MONTHS = (
    "january januar janvier enero gennaio januari jänner janeiro styczeń stycznia ocak января январь",
    "february februar février febrero febbraio februari fevereiro luty lutego şubat февраля февраль",
    "march märz mrz mars marzo maart mrt março marts marzec marca mart марта",
    "april avril abril aprile kwiecień kwietnia nisan апреля апрель",
    "may mai mayo maggio mei maio maja mayıs мая май",
    "june juni juin junio giugno junho czerwiec czerwca haziran июня июнь",
    "july juli juillet julio luglio julho lipiec lipca temmuz июля июль",
    "august août agosto augustus augusti sierpień sierpnia ağustos августа",
    "september septembre septiembre settembre setembro wrzesień września eylül сентября сентябрь",
    "october oktober octobre octubre ottobre outubro października ekim октября октябрь",
    "november novembre noviembre novembro listopada kasım ноября ноябрь",
    "december dezember décembre diciembre dicembre dezembro desember grudzień grudnia aralık декабря декабрь",
)
