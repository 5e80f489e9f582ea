//! Unpacks a column's pages within a limit. The crate would set aside whatever size a page claims.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use bytes::Bytes;
use parquet::basic::{Compression, Encoding, Type};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

/// The bytes that a file's pages may still take. Its clones share them.
#[derive(Clone)]
pub struct Room(Arc<AtomicUsize>);

impl Room {
    pub fn new(bytes: usize) -> Self {
        Self(Arc::new(bytes.into()))
    }

    pub fn is_spent(&self) -> bool {
        self.spare() == 0
    }

    fn spare(&self) -> usize {
        self.0.load(Relaxed)
    }

    fn take(&self, bytes: usize) -> Result<()> {
        self.0.store(self.spare().saturating_sub(bytes), Relaxed);
        if self.is_spent() { Err(fault("it unpacks too far")) } else { Ok(()) }
    }
}

pub fn fault(cause: impl ToString) -> ParquetError {
    ParquetError::General(cause.to_string())
}

pub struct Pages {
    /// Gives them as they are stored.
    packed: SerializedPageReader<Bytes>,
    compression: Compression,
    /// What an entry of its dictionary takes in memory.
    entry_bytes: usize,
    room: Room,
}

impl Pages {
    pub fn new(
        file: Arc<Bytes>,
        chunk: &ColumnChunkMetaData,
        rows: usize,
        room: Room,
    ) -> Result<Self> {
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        let is_within = |bytes: i64| (0..=file.len() as i64).contains(&bytes);
        if !is_within(start) || !is_within(chunk.compressed_size()) {
            return Err(fault("a column lies outside the file"));
        }
        // Many columns may name the same bytes.
        room.take(chunk.compressed_size() as usize)?;
        let stored =
            chunk.clone().into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
        let packed = SerializedPageReader::new(file, &stored, rows, None)?;
        let entry_bytes = match chunk.column_type() {
            Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY => size_of::<Bytes>(),
            _ => size_of::<i64>(),
        };
        Ok(Self { packed, compression: chunk.compression(), entry_bytes, room })
    }

    /// The first `plain` bytes are not packed.
    fn unpack(&self, page: &Bytes, plain: usize) -> Result<Bytes> {
        let (head, packed) =
            page.split_at_checked(plain).ok_or_else(|| fault("a page is cut short"))?;
        let mut unpacked = head.to_vec();
        let mut drain = |reader: &mut dyn Read| {
            self.room.take(reader.take(self.room.spare() as u64).read_to_end(&mut unpacked)?)
        };
        match self.compression {
            Compression::UNCOMPRESSED => return Ok(page.clone()),
            _ if packed.is_empty() => {}
            Compression::GZIP(_) => drain(&mut flate2::read::MultiGzDecoder::new(packed))?,
            Compression::ZSTD(_) => {
                drain(&mut ruzstd::decoding::StreamingDecoder::new(packed).map_err(fault)?)?
            }
            Compression::SNAPPY => {
                self.room.take(snap::raw::decompress_len(packed).map_err(fault)?)?;
                unpacked.extend(snap::raw::Decoder::new().decompress_vec(packed).map_err(fault)?);
            }
            _ => return Err(fault("it is packed with neither Snappy, Zstandard nor gzip")),
        }
        Ok(unpacked.into())
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.packed.get_next_page()? else { return Ok(None) };
        // These state a count of their own, for which the crate sets memory aside.
        if matches!(page.encoding(), Encoding::DELTA_BYTE_ARRAY | Encoding::DELTA_LENGTH_BYTE_ARRAY)
        {
            return Err(fault("its texts are delta-encoded"));
        }
        match &mut page {
            Page::DataPage { buf, .. } => *buf = self.unpack(buf, 0)?,
            Page::DictionaryPage { buf, num_values, .. } => {
                *buf = self.unpack(buf, 0)?;
                self.room.take(self.entry_bytes.saturating_mul(*num_values as usize))?;
            }
            Page::DataPageV2 { is_compressed: false, .. } => {}
            Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
                *buf =
                    self.unpack(buf, *def_levels_byte_len as usize + *rep_levels_byte_len as usize)?
            }
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.packed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.packed.skip_next_page()
    }
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
