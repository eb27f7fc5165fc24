//! What a column's heading may mean, in English, Russian, German and Chinese.

use crate::map::import::choices::Role::{self, *};

/// Headings longer than this are sentences.
const MAX_HEADING_CHARS: usize = 70;

/// Columns that only number the rows.
const COUNTERS: &str = "=no =nr =n =sn =pos =lfdnr =пп 序号";
/// Columns of powers of ten.
pub const EXPONENTS: &str = "conversionindex convindex konvertierungsindex umwandlungsindex индекспреобраз 转换索引";

/// The roles of columns with a factor, the clearest first.
pub const SCALE_ROLES: [Role; 3] = [Multiplier, Divisor, Scale];

/// The first rule with a matching stem gives the candidates, and the column's cells choose among them.
/// A stem matches anywhere in the normalized heading; after `=` it must be all of it, brackets aside.
const RULES: &[(&[Role], &str)] = &[
    (&[Unused], COUNTERS),
    (&[Unused], "default умолчан заводск werkseinst standardwert 默认 缺省 出厂"),
    (&[Unused], "scanrate interval respectdata scaleddata scaledlow scaledhigh rawlow rawhigh clamp negate"),
    (&[Unused], "endaddress addressend endregister endadresse конечный 结束地址 writeaddress example пример 示例"),
    (&[Unused], "unitid slave deviceaddress 从站 从机 设备地址 =hibyte =lobyte dbusobj"),
    (&[Scale], EXPONENTS),
    (&[NoValue], "novalue nanvalue invalidvalue"),
    (&[Order], "byteorder wordorder endian =order =swap wordswap порядок reihenfolge 字节序 字节顺序 字序"),
    (&[Sign], "=sign =signed =signedunsigned =signedness =vorzeichen =знак =有无符号"),
    (&[ReadOnly], "readonly толькочтение nurlesen"),
    (&[Function, Table], "functioncode funccode fcode =fc =func readfunction writefunction кодфункц функциячтен"),
    (&[Function, Table], "функциязапис funktionscode 功能码"),
    // It has "schreib" in it, and is not about writing.
    (&[Description], "beschreibung"),
    (&[Access, Function], "access =rw =wr =rdwr =rorw readwrite writable writeable =write =mode permission attribute"),
    (&[Access, Function], "=action доступ чтение запись zugriff schreib 读写 属性 权限 访问 =操作"),
    (&[Table, Type], "registertype regtype typeofregister inputtype objecttype modbustype =table =region =area"),
    (&[Table, Type], "типрегистр таблица область регион registertyp registerart tabelle 寄存器类型 寄存器区"),
    (&[Type, Table], "datatype dataformat valuetype типданных форматданных datentyp datenformat 数据类型 数据格式"),
    (&[Decimals], "decimals decimalplace decimalpoint =dp послезапят десятичныхзнак nachkomma dezimalstellen 小数"),
    (&[Length], "numberofreg noofreg numreg registercount regcount =registers =regs =words =bytes =count =cnt"),
    (&[Length, Name], "=quantity"),
    (&[Length], "quantity =qty количество колво числорегистр anzahl 数量 个数 字节数 寄存器数"),
    (&[Length, Type], "length =len size =width длина размер länge laenge größe groesse 长度 大小"),
    (&[Divisor], "divisor divider division divideby =div делитель teiler 除数"),
    (&[Multiplier], "multipl =mult resolution =res множител разрешение дискретн ценаделения auflösung 分辨率 乘数"),
    (&[Offset, Address], "=offset valueoffset =смещение =versatz =偏移 =偏移量"),
    (&[Scale], "scal factor =sf =gain =ratio coeff =weight коэф масштаб faktor skalier 系数 倍率 倍数 比例 增益 缩放"),
    (&[Scale], "datagain magnification =exponent"),
    (&[Name], "registername parametername regname имярегистр названиерегистр наименованиерегистр 寄存器名"),
    (&[Address], "addr =adr startreg адрес adress 地址"),
    (&[Unit], "unit =uom =eu единиц едизм =ед размерность einheit 单位 量纲"),
    (&[Minimum], "=min minimum minvalue =мин минимум минимальн minwert 最小 下限"),
    (&[Minimum], "lowlimit lowerlimit нижнийпредел untergrenze"),
    (&[Maximum], "highlimit upperlimit верхнийпредел obergrenze"),
    (&[Maximum], "=max maximum maxvalue =макс максимум максимальн maxwert 最大 上限"),
    (&[Values], "range enum =scope =values =value =options =states =labels диапазон =значения =значение допустим"),
    (&[Values], "=registervalue =寄存器值 bereich =werte =wert 范围 取值 枚举"),
    (&[Bit], "=bit =bits bitno bitnumber bitpos bitoffset bitindex =бит =биты номербита =位 =位号 比特"),
    (&[Group], "=group =category =section servicename группа раздел gruppe kategorie 分组 类别"),
    (
        &[Description],
        "desc comment remark note =info meaning =definition explanation details описание примечан коммент",
    ),
    (&[Description], "пояснен bemerkung kommentar bedeutung hinweis 描述 说明 备注 含义 注释"),
    (&[Type, Table, Access], "type format =typ =art тип формат 类型 格式"),
    (
        &[Name],
        "name title titel designation label parameter variable =tag signal =point =item measurement =content =data",
    ),
    (&[Name], "имя назван наименован параметр переменная назначение величина =тег bezeichnung messwert"),
    (&[Name], "messgröße datenpunkt inhalt 名称 参数 变量 信号 内容 定义 项目 数据项 测点"),
    (&[Function, Name], "function функци funktion 功能"),
    (&[Address, Type, Name], "register =reg =regno =id =hex =dec =dez =decimal =hexadecimal =start =index"),
    (&[Address, Type, Name], "modicon =modbus =pdu регистр 寄存器 十六进制 十进制"),
];

/// Only the letters and digits, in lower case, so that `Data_Type` and `DATA TYPE` are the same.
pub fn normalize(text: &str) -> String {
    let mut normalized = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            'a'..='z' | 'A'..='Z' | '0'..='9' => normalized.push(character.to_ascii_lowercase()),
            '\u{80}'.. if character.is_alphanumeric() => normalized.extend(character.to_lowercase()),
            _ => {}
        }
    }
    normalized
}

/// Whether normalized text has one of these stems, which spaces separate. See [`RULES`] for `=`.
pub fn has_stem(normalized: &str, stems: &str) -> bool {
    // On bytes, since this runs for every cell, and a `str` search takes longer to set up than these take.
    let normalized = normalized.as_bytes();
    stems.as_bytes().split(|byte| *byte == b' ').any(|stem| match stem {
        [] => false,
        [b'=', all @ ..] => normalized == all,
        [first, ..] => normalized.windows(stem.len()).any(|part| part.first() == Some(first) && part == stem),
    })
}

/// A quick test that most rows of a long table fail, before all the rules are tried on them.
pub fn may_head_addresses(text: &str) -> bool {
    let normalized = normalize(text);
    let mut stems = RULES.iter().filter(|(roles, _)| roles.contains(&Address)).flat_map(|(_, stems)| stems.split(' '));
    stems.any(|stem| normalized.contains(stem.trim_start_matches('=')))
}

pub fn numbers_rows(heading: &str) -> bool {
    matches!(heading, "#" | "№") || has_stem(&normalize(heading), COUNTERS)
}

/// What the heading may mean, likeliest first; empty if it is unknown.
pub fn candidates(heading: &str) -> &'static [Role] {
    if matches!(heading, "#" | "№") {
        return &[Unused];
    }
    if heading.chars().nth(MAX_HEADING_CHARS).is_some() {
        return &[];
    }
    let before_brackets = heading.split(['(', '（', '[', '\n']).next().unwrap_or_default();
    let rule_for = |text: &str| {
        // Upper case has no ß.
        let normalized = normalize(text).replace("grösse", "größe");
        RULES.iter().find(|(_, stems)| has_stem(&normalized, stems))
    };
    rule_for(before_brackets).or_else(|| rule_for(heading)).map_or(&[], |(roles, _)| roles)
}
