//! Writing with `rust-hdf5`.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use rust_hdf5::dataset::DatasetBuilder;
use rust_hdf5::{DatatypeMessage, FilterPipeline, H5Dataset, H5File, H5Group};
use rust_hdf5::{H5Type, VarLenUnicode};

use super::types::{HeapReference, datatype};
use super::{checksums, failure};
use crate::backend::{DEFLATE_LEVEL, Failure, Layout, Result, Sink, Slab, encode_text, split_path};
use crate::netcdf::{Kind, Values, aligned, with_number};

pub(crate) struct Output {
    /// `None` once closed.
    file: Option<H5File>,
    groups: HashMap<String, H5Group>,
    datasets: HashMap<String, H5Dataset>,
    /// The shape and values of text that is not 1-D, which the library can only write whole.
    held_texts: BTreeMap<String, (Vec<usize>, Vec<String>)>,
}

impl Output {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        // netCDF will not modify a file that lacks creation order. The name is ours alone, so it
        // needs no lock, which some cluster file systems refuse.
        let file =
            H5File::options().track_order(true).no_locking().create(path).map_err(failure)?;
        let groups = HashMap::from([("/".to_owned(), file.root_group())]);
        Ok(Self { file: Some(file), groups, datasets: HashMap::new(), held_texts: BTreeMap::new() })
    }

    fn write_held_texts(&mut self) -> Result<()> {
        while let Some((path, (shape, texts))) = self.held_texts.pop_first() {
            let (parent, name) = split_path(&path);
            let dataset = self.groups[parent].write_vlen_strings_nd(name, &borrow(&texts), &shape);
            self.datasets.insert(path, dataset.map_err(failure)?);
        }
        Ok(())
    }
}

impl Sink for Output {
    fn create_group(&mut self, path: &str) -> Result<()> {
        let (parent, name) = split_path(path);
        let group = self.groups[parent].create_group(name).map_err(failure)?;
        self.groups.insert(path.into(), group);
        Ok(())
    }

    fn create_dataset(&mut self, path: &str, layout: &Layout) -> Result<()> {
        if layout.kind == Kind::Text && layout.shape.len() != 1 {
            self.held_texts.insert(path.into(), (layout.shape.clone(), Vec::new()));
            return Ok(());
        }
        let (parent, name) = split_path(path);
        let group = &self.groups[parent];
        let dataset = with_number!(layout.kind,
            T => lay_out(group.new_dataset::<T>(), layout).create(name),
            text => lay_out(group.new_dataset::<HeapReference>(), layout).create(name));
        self.datasets.insert(path.into(), dataset.map_err(failure)?);
        Ok(())
    }

    fn resize(&mut self, path: &str, shape: &[usize]) -> Result<()> {
        match self.held_texts.get_mut(path) {
            Some(held) => held.0 = shape.to_vec(),
            None => self.datasets[path].extend(shape).map_err(failure)?,
        }
        Ok(())
    }

    fn write(&mut self, path: &str, slab: &Slab, values: &Values<'_>) -> Result<()> {
        match (values, self.held_texts.get_mut(path)) {
            (Values::Text(texts), Some((shape, held))) => {
                held.resize(shape.iter().product(), String::new());
                held[slab.flat_range()].clone_from_slice(texts);
                Ok(())
            }
            (Values::Text(texts), None) => {
                self.datasets[path].write_vlen_strings_slice(slab.start[0], &borrow(texts))
            }
            (Values::Numbers(_, bytes), _) if slab.start.is_empty() => {
                self.datasets[path].write_raw_bytes(bytes)
            }
            (Values::Numbers(kind, bytes), _) => with_number!(kind,
                T => self.datasets[path].write_slice(&slab.start, &slab.count, &aligned::<T>(bytes)),
                text => unreachable!("numbers have a numeric kind")),
        }
        .map_err(failure)
    }

    fn set_scalar_attribute(&mut self, owner: &str, name: &str, value: &Values<'_>) -> Result<()> {
        self.write_held_texts()?;
        let (datatype, bytes) = match value {
            Values::Numbers(kind, bytes) => (datatype(*kind), bytes.to_vec()),
            Values::Text(texts) => {
                let bytes = encode_text(&texts[0]);
                let size = bytes.len().try_into().map_err(Failure::other)?;
                let (null_padded, utf8) = (1, 1);
                let string =
                    DatatypeMessage::FixedString { size, padding: null_padded, charset: utf8 };
                (string, bytes.to_vec())
            }
        };
        match self.groups.get(owner) {
            Some(group) => group.set_attr_typed(name, datatype, bytes),
            None => self.datasets[owner].set_attr_typed(name, datatype, bytes),
        }
        .map_err(failure)
    }

    fn set_list_attribute(&mut self, owner: &str, name: &str, values: &Values<'_>) -> Result<()> {
        self.write_held_texts()?;
        let create =
            || self.datasets[owner].new_attr::<VarLenUnicode>().shape([values.len()]).create(name);
        match (values, self.groups.get(owner)) {
            (Values::Text(texts), Some(group)) => group.set_attr_string_array(name, &borrow(texts)),
            (Values::Text(texts), None) => {
                create().and_then(|a| a.write_string_array(&borrow(texts)))
            }
            (Values::Numbers(kind, bytes), group) => with_number!(kind,
                T => match group {
                    Some(group) => group.set_attr_array_numeric(name, &aligned::<T>(bytes)),
                    None => create().and_then(|a| a.write_array(&aligned::<T>(bytes))),
                },
                text => unreachable!("numbers have a numeric kind")),
        }
        .map_err(failure)
    }

    fn make_scale(&mut self, path: &str, name: &str) -> Result<()> {
        self.datasets[path].set_scale(Some(name)).map_err(failure)
    }

    fn attach_scales(&mut self, path: &str, scales: &[&str]) -> Result<()> {
        self.write_held_texts()?;
        for (axis, &scale) in scales.iter().enumerate() {
            self.datasets[path].attach_scale(axis, &self.datasets[scale]).map_err(failure)?;
        }
        Ok(())
    }

    fn close(mut self: Box<Self>) -> Result<()> {
        self.write_held_texts()?;
        self.file.take().map_or(Ok(()), H5File::close_no_sync).map_err(failure)
    }
}

impl Drop for Output {
    /// Left to itself, the library would sync the abandoned file and print any error.
    fn drop(&mut self) {
        let _ = self.file.take().map(H5File::close_no_sync);
    }
}

fn lay_out<T: H5Type>(mut builder: DatasetBuilder<T>, layout: &Layout) -> DatasetBuilder<T> {
    if let Some(Values::Numbers(_, bytes)) = &layout.fill {
        builder = builder.fill_value_bytes(bytes);
    }
    if layout.shape.is_empty() {
        return builder.scalar();
    }
    let limits: Vec<_> = layout.shape.iter().map(|&len| (len > 0).then_some(len)).collect();
    builder = builder.shape(&layout.shape).max_shape(&limits).chunk(&layout.chunk);
    if layout.kind == Kind::Text {
        return builder;
    }
    let mut pipeline = match layout.compress {
        true => FilterPipeline::shuffle_deflate(layout.kind.size() as u32, DEFLATE_LEVEL.into()),
        false => FilterPipeline::none(),
    };
    pipeline.filters.push(checksums::fletcher32());
    builder.filter_pipeline(pipeline)
}

fn borrow(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}
