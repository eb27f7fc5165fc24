//! IndexedDB as one ordered table, and the locks that say which tabs are open.

use js_sys::{Array, Function, Object, Promise, Reflect};
use wasm_bindgen::closure::Closure;
use wasm_bindgen::{JsCast, JsValue};
use wasm_bindgen_futures::JsFuture;
use web_sys::{IdbDatabase, IdbKeyRange, IdbObjectStore, IdbRequest, IdbTransactionMode, WorkerGlobalScope};

const NAME: &str = "modloupe";
/// The browser refuses to open a database that has a higher one. Version 2 adds to the records of version 1, which
/// are read as they are.
const VERSION: u32 = 2;
const TABLE: &str = "work";

#[derive(Clone)]
pub struct Database(IdbDatabase);

impl Database {
    pub async fn open() -> Result<Self, JsValue> {
        let factory = js_sys::global().unchecked_into::<WorkerGlobalScope>().indexed_db()?;
        let request = factory.ok_or("there is no IndexedDB")?.open_with_u32(NAME, VERSION)?;
        let upgrading = request.clone();
        let create = move |event: JsValue| {
            if Reflect::get(&event, &"oldVersion".into())?.as_f64() == Some(0.0) {
                upgrading.result()?.unchecked_into::<IdbDatabase>().create_object_store(TABLE)?;
            }
            Ok::<(), JsValue>(())
        };
        request.set_onupgradeneeded(Some(Closure::once_into_js(create).unchecked_ref()));
        let database: IdbDatabase = result(&request).await?.unchecked_into();
        // A newer version in another tab must not wait for this one.
        let closing = database.clone();
        database.set_onversionchange(Some(Closure::once_into_js(move || closing.close()).unchecked_ref()));
        Ok(Self(database))
    }

    /// The values of the keys that start with `prefix`, in the order of the keys.
    pub async fn values(&self, prefix: &str) -> Result<Array, JsValue> {
        let table = self.0.transaction_with_str(TABLE)?.object_store(TABLE)?;
        Ok(result(&table.get_all_with_key(&starting_with(prefix)?)?).await?.unchecked_into())
    }

    /// Makes all of the changes or none. They are queued at once, in order; the promise tells how it went.
    pub fn change(&self, changes: &[Change]) -> Result<Promise, JsValue> {
        let transaction = self.0.transaction_with_str_and_mode(TABLE, IdbTransactionMode::Readwrite)?;
        let table = transaction.object_store(TABLE)?;
        changes.iter().try_for_each(|change| change.apply(&table).map(drop))?;
        Ok(Promise::new(&mut |resolve, reject| {
            transaction.set_oncomplete(Some(&resolve));
            transaction.set_onabort(Some(&reject));
        }))
    }
}

pub enum Change {
    Put(String, JsValue),
    /// Every key that starts with this.
    Delete(String),
}

impl Change {
    fn apply(&self, table: &IdbObjectStore) -> Result<IdbRequest, JsValue> {
        match self {
            Self::Put(key, value) => table.put_with_key(value, &key.into()),
            Self::Delete(prefix) => table.delete(&starting_with(prefix)?),
        }
    }
}

fn starting_with(prefix: &str) -> Result<JsValue, JsValue> {
    IdbKeyRange::bound(&prefix.into(), &format!("{prefix}~").into()).map(Into::into)
}

async fn result(request: &IdbRequest) -> Result<JsValue, JsValue> {
    let settled = Promise::new(&mut |resolve, _| {
        request.set_onsuccess(Some(&resolve));
        request.set_onerror(Some(&resolve));
    });
    JsFuture::from(settled).await?;
    request.error()?.map_or_else(|| request.result(), |error| Err(error.into()))
}

/// Takes a lock for as long as this worker lives, unless another holds it. `None` where the browser
/// has no locks, which is so on plain HTTP.
pub async fn claim(name: &str) -> Option<bool> {
    let get = |object: &JsValue, key: &str| Reflect::get(object, &key.into()).ok();
    let locks = get(&get(&js_sys::global(), "navigator")?, "locks")?;
    let request: Function = get(&locks, "request")?.dyn_into().ok()?;
    let options = Object::new();
    Reflect::set(&options, &"ifAvailable".into(), &true.into()).ok()?;
    let granted = Promise::new(&mut |resolve, reject| {
        let hold = Closure::once_into_js(move |lock: JsValue| {
            resolve.call1(&JsValue::NULL, &lock).map(|_| Promise::new(&mut |_, _| {}))
        });
        let requested = request.call3(&locks, &format!("{NAME}/{name}").into(), &options, &hold);
        // If the request itself fails, the lock is never offered.
        let _ = requested.and_then(|promise| {
            get(&promise, "catch").unwrap_or_default().unchecked_into::<Function>().call1(&promise, &reject)
        });
    });
    JsFuture::from(granted).await.ok().map(|lock| !lock.is_null())
}
